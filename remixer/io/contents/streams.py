"""What FFmpeg sees in a file: its other tracks and chapters, and the tags of rarer formats."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition, Stream

from remixer.io.contents import tag_names
from remixer.io.contents.items import Item, Picture, from_chapters, legible
from remixer.io.formats.ffmpeg_input import codec_name, default_sound, is_cover, open_container

_TRACK_NAMES = {"video": "the picture", "audio": "the sound track", "subtitle": "the subtitles"}
# Every muxer writes its own.
_ROUTINE_TAGS = ("language", "handler_name", "vendor_id", "creation_time", "timecode")
_BESIDE_THE_TAGS = ("creation_time", "location", "timecode")


def read(
    path: Path,
    sound_index: int | None,
    *,
    with_tags: bool,
    codec_tags: Mapping[int, str] | None = None,
    chapter_tracks: Collection[int] = (),
) -> list[Item]:
    """The tracks beside the sound, and chapters; `with_tags`, also tags and covers.

    `codec_tags` and `chapter_tracks` say of an MP4's tracks, by number, what FFmpeg does not.
    """
    try:
        with open_container(path) as container:
            if sound_index is None and container.streams.audio:
                sound_index = default_sound(container).index
            has_video = not all(map(is_cover, container.streams.video))
            items = list(_tags(container, with_tags, has_video))
            for stream in container.streams:
                if is_cover(stream) and not stream.disposition & Disposition.timed_thumbnails:
                    items += [_cover(path, stream)] if with_tags else []
                elif stream.type != "attachment":
                    is_sound = stream.index == sound_index
                    items += _track_tags(stream, is_the_songs=is_sound and not has_video)
                    if not is_sound and (stream.type == "video" or stream.id not in chapter_tracks):
                        items += _track(stream, (codec_tags or {}).get(stream.id, ""))
            return [*items, *_chapters(container)]
    except av.FFmpegError:
        return []


def _tags(container: InputContainer, with_tags: bool, has_video: bool) -> Iterator[Item]:
    is_matroska = container.format.name.startswith("matroska")
    for name, text in container.metadata.items():
        name, text = legible(name), legible(text)
        if with_tags and tag_names.still_holds(name):
            yield Item("ffmpeg", name.encode(), text.encode(), tag_names.tags(name, text))
        elif is_matroska and name == "title":
            yield Item("matroska info", b"", text.encode(), tag_names.tags(name, text))
        elif has_video and name in _BESIDE_THE_TAGS:
            text = text.partition(";")[0]  # FFmpeg 9 joins what two atoms say.
            yield Item("ffmpeg", name.encode(), text.encode(), tag_names.tags(name, text))


def _cover(path: Path, stream: Stream) -> Item:
    with open_container(path) as again:
        data = bytes(next(again.demux(again.streams[stream.index])))
    return Item("ffmpeg", b"", data, (Picture(data),))


def _track(stream: Stream, codec_tag: str) -> Iterator[Item]:
    if stream.type == "data" and "timecode" in stream.metadata:
        return
    codec = codec_name(stream) or codec_tag or "unknown codec"
    language = stream.metadata.get("language", "und")
    details = codec if language == "und" else f"{codec}, {legible(language)}"
    called = _TRACK_NAMES.get(stream.type, "the data track")
    yield Item(
        "track",
        stream.type.encode(),
        codec.encode(),
        label=f"{called} (stream {stream.index}, {details})",
    )


def _track_tags(stream: Stream, *, is_the_songs: bool) -> Iterator[Item]:
    if timecode := legible(stream.metadata.get("timecode", "")):
        yield Item("ffmpeg", b"timecode", timecode.encode(), tag_names.tags("timecode", timecode))
    if stream.container.format.name == "ogg" and stream.type == "audio":
        return  # Those are the file's comments.
    for name, text in stream.metadata.items():
        name, text = legible(name).lower(), legible(text)
        name = "title" if name == "name" else name  # As it is called in an MP4.
        if name not in _ROUTINE_TAGS and tag_names.still_holds(name):
            facts = tag_names.tags(name, text) if is_the_songs else ()
            label = "" if is_the_songs else f"a track's {name}"
            yield Item("track tag", name.encode(), text.encode(), facts, label)


def _chapters(container: InputContainer) -> list[Item]:
    chapters = [
        (
            float(max(chapter["start"], 0) * chapter["time_base"]),
            float(max(chapter["end"], 0) * chapter["time_base"]),
            legible(chapter.get("metadata", {}).get("title", "")),
        )
        for chapter in container.chapters()
        if chapter["time_base"]
    ]
    if not chapters or container.format.name == "ogg":
        return []
    return [Item("chapters", b"", repr(chapters).encode(), from_chapters(chapters))]
