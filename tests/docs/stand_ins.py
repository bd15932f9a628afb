"""Small stand-ins for the corpora, models and tables that the manual's commands name."""

import io
import shutil
import zipfile
from itertools import product
from pathlib import Path

import remixer
from examples.make_samples import write_song

TITLES = ("first", "second", "third")
DRUMS = ("kick", "snare", "stick", "floor tom", "closed hat", "open hat", "ride", "crash")
SIX_STEMS_YAML = """
model: {dim: 8, depth: 1, heads: 1, dim_head: 8, time_transformer_depth: 1,
  freq_transformer_depth: 1, stereo: true, num_stems: 6,
  freqs_per_bands: !!python/tuple [25, 200, 800]}
training: {instruments: [bass, drums, other, vocals, guitar, piano]}
audio: {chunk_size: 65536, n_fft: 2048, hop_length: 512, dim_f: 512, num_channels: 2}
"""


def write_models(work, weights):
    import pymss_core
    import torch

    from tests.fixtures.onnx_graphs import write_mdx, write_roformer, write_scnet

    write_roformer(weights / "melband_roformer_kim_fp32.onnx")
    write_scnet(weights / "scnet-large.int8.onnx")
    write_mdx(work / "UVR-MDX-NET-Voc_FT.onnx")
    write_mdx(work / "UVR_MDXNET_KARA_2.onnx", is_karaoke=True)
    write_mdx(work / "Reverb_HQ_By_FoxJoy.onnx", primary_stem="Reverb")
    (work / "six-stems.yaml").write_text(SIX_STEMS_YAML)
    torch.manual_seed(0)
    model, _ = pymss_core.get_model_from_config("auto", work / "six-stems.yaml", {})
    torch.save(model.state_dict(), work / "six-stems.ckpt")
    (work / "separate.py").write_text(
        "import shutil, sys\nshutil.copy(sys.argv[1], sys.argv[2] + '/drums.wav')\n"
    )


def write_songs(work):
    stems = remixer.read_stems(work / "stems")
    guesses = remixer.separate(remixer.read_audio(work / "song.wav"), stems=["vocals", "drums"])
    write_song(work / "musdb18hq/test/first", stems)
    write_song(work / "spleeter-stems/first", guesses)
    write_song(work / "my-songs/first", stems, length_s=10)
    write_song(work / "tracks", stems, length_s=1)
    for index, title in enumerate(TITLES):
        write_song(work / "estimates" / title, {"vocals": guesses["vocals"]}, 3 * index)
    halves = remixer.read_stems(work / "corpus/first")  # museval is slow on four stems.
    write_song(work / "data/songs/al-james", halves)
    for name in (
        *("four-stems/80s-rock", "four-stems/falcon-69", "musdb-sample", "more-songs/first"),
        *("multitracks/fragile-thoughts", "multitracks/potassium", "whole-stems/first"),
    ):
        write_song(work / "data" / name, halves, length_s=2)


def write_scores(work):
    (work / "bench").mkdir()
    rows = [f"{s},{by},,sdr,{len(s) + len(by)}" for s, by in product(TITLES, ("builtin", "mine"))]
    header = "song,separator,offset_db,metric,value"
    (work / "bench/results.csv").write_text("\n".join([header, *rows]))


def simulate_ratings(path):
    rows = ["listener,song,offset_db,condition,rating"]
    for listener, song, system in product(range(4), TITLES[:2], ("builtin", "mine")):
        rows.append(f"simulated-{listener},{song},6,{system},{listener + 9 * len(system)}")
    path.write_text("\n".join(rows))


def write_training_corpus(work, sound_font):
    """One recording of each kind, and Debian's packages as if they had been unpacked."""
    from training import packages

    corpus, stems = work / "data/training", remixer.read_stems(work / "stems")
    write_song(corpus / "stems/first", stems)
    write_song(corpus / "singing", {"singer": stems["vocals"]})
    write_song(corpus / "instrumentals", {"band": stems["other"]})
    write_song(corpus / "songs", {"song": remixer.read_audio(work / "song.wav")}, length_s=1)
    write_song(corpus / "solo", {"drums-1": stems["drums"], "guitar-1": stems["other"]})
    with zipfile.ZipFile(corpus / "groove-midi.zip", "w") as grooves:
        grooves.writestr("1_rock_120_beat_4-4.mid", _groove())

    unpacked = work / "work/packages"
    groups = packages.SPEECH, packages.BAND_MUSIC, packages.OTHER_MUSIC, packages.SONGS
    for name in sum(groups, packages.INSTRUMENTS):
        (unpacked / name).mkdir(parents=True)
    shutil.copy(sound_font, unpacked / "fluid-soundfont-gm/font.sf2")
    kit = unpacked / "hydrogen-drumkits/kit"
    write_song(kit, {"hit": stems["drums"]}, length_s=1)
    drums = (
        f"<instrument><name>{n}</name><filename>hit.wav</filename></instrument>" for n in DRUMS
    )
    Path(kit, "drumkit.xml").write_text(f"<kit>{''.join(drums)}</kit>")


def _groove():
    import mido

    hits = [mido.Message("note_on", note=key, time=480) for key in (36, 38) * 8]
    mido.MidiFile(tracks=[mido.MidiTrack(hits)]).save(file=(file := io.BytesIO()))
    return file.getvalue()
