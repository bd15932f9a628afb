"""The times in lyrics, subtitles, cue sheets and CD+G graphics, at another tempo."""

import re

_LRC_TIME = re.compile(r"(?<=[\[<])(\d{1,3}):(\d\d?)(?:[.:](\d{1,3}))?(?=[\]>])")
_LRC_OFFSET = re.compile(r"(?i)(\[offset:\s*[+-]?)(\d{1,9})")
_LRC_LENGTH = re.compile(r"(?i)(\[length:\s*)(\d{1,3}):(\d\d)(?:\.\d+)?")
_CUE_LINE = re.compile(r"(?m)^.*-->.*$|<[\d:.]+>")  # The second is WebVTT's time within a line.
_CUE_TIME = re.compile(r"(?:(\d{1,3}):)?(\d\d?):(\d\d?)([,.])(\d{1,3})")
_DISC_TIME = re.compile(r"(?i)(\b(?:INDEX\s+\d+|PREGAP|POSTGAP)\s+)(\d{1,4}):(\d\d?):(\d\d?)")
_DISC_FRAMES_A_SECOND = 75
_PACKET_BYTES, _PACKETS_A_SECOND, _GRAPHICS = 24, 300, 9


def _fraction(digits: str | None) -> float:
    return float(f"0.{digits or 0}")


def retimed_lrc(text: str, tempo: float) -> str:
    """
    Example:
        >>> retimed_lrc("[offset:+400]\\n[00:50.00]la <00:52.125>la", 0.8)
        '[offset:+500]\\n[01:02.50]la <01:05.156>la'
    """

    def time(match: re.Match[str]) -> str:
        places = max(len(match[3] or ""), 2)
        time_s = round((60 * int(match[1]) + int(match[2]) + _fraction(match[3])) / tempo, places)
        return f"{time_s // 60:02.0f}:{time_s % 60:0{3 + places}.{places}f}"

    def length(match: re.Match[str]) -> str:
        minutes, seconds = divmod(round((60 * int(match[2]) + int(match[3])) / tempo), 60)
        return f"{match[1]}{minutes:02}:{seconds:02}"

    text = _LRC_OFFSET.sub(lambda match: f"{match[1]}{round(int(match[2]) / tempo)}", text)
    return _LRC_TIME.sub(time, _LRC_LENGTH.sub(length, text))


def retimed_subtitles(text: str, tempo: float) -> str:
    """SubRip and WebVTT.

    Example:
        >>> retimed_subtitles("00:00:50,000 --> 00:00:52,000\\nat 1:10.5", 0.8)
        '00:01:02,500 --> 00:01:05,000\\nat 1:10.5'
    """

    def time(match: re.Match[str]) -> str:
        time_s = 3600 * int(match[1] or 0) + 60 * int(match[2]) + int(match[3])
        seconds, ms = divmod(round(1000 * (time_s + _fraction(match[5])) / tempo), 1000)
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{match[4]}{ms:03}"

    return _CUE_LINE.sub(lambda line: _CUE_TIME.sub(time, line[0]), text)


def retimed_cue_sheet(text: str, tempo: float) -> str:
    """
    Example:
        >>> retimed_cue_sheet("INDEX 01 00:50:15", 0.5)
        'INDEX 01 01:40:30'
    """

    def time(match: re.Match[str]) -> str:
        frames = (60 * int(match[2]) + int(match[3])) * _DISC_FRAMES_A_SECOND + int(match[4])
        seconds, frames = divmod(round(frames / tempo), _DISC_FRAMES_A_SECOND)
        return f"{match[1]}{seconds // 60:02}:{seconds % 60:02}:{frames:02}"

    return _DISC_TIME.sub(time, text)


def retimed_graphics(data: bytes, tempo: float) -> tuple[bytes, float]:
    """CD+G, and by how many seconds it is late at worst.

    Its packets come at a fixed pace, and each builds on the last, so none may be left out. At a
    faster tempo they move up into the empty places between them.
    """
    count, made, most_late = len(data) // _PACKET_BYTES, bytearray(), 0
    for number in range(count):
        packet = data[number * _PACKET_BYTES : (number + 1) * _PACKET_BYTES]
        if packet[0] & 0x3F == _GRAPHICS:
            late = len(made) // _PACKET_BYTES - round(number / tempo)
            made += bytes(_PACKET_BYTES * max(-late, 0)) + packet
            most_late = max(most_late, late)
    whole = made.ljust(round(count / tempo) * _PACKET_BYTES, b"\0")
    return bytes(whole), most_late / _PACKETS_A_SECOND
