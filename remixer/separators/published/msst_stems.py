"""Which stems a checkpoint gives. The labels in its YAML are not always the truth."""

import logging
from pathlib import Path

from remixer.separators.published import uvr
from remixer.separators.published.msst_config import Config
from remixer.separators.published.naming import Outputs, plain_name

logger = logging.getLogger(__name__)

# Checkpoints of one output whose YAML may mislead, by UVR's hash or by SHA-256. UVR's are from
# `models/MDX_Net_Models/model_data/model_data.json` in Anjok07/ultimatevocalremovergui.
_LEAD = Outputs(("lead",))
_KNOWN = {
    # mel_band_roformer_karaoke_aufr33_viperx_sdr_10.1956.ckpt
    "8d306349be961bd1de6b02ee598920b3": _LEAD,
    # karaoke_bs_roformer_anvuew.ckpt
    "206d04757cb5f75ca3b55f8a0a48f5c26aa2351d4ff3c7adbfc9affa30ea3ae4": _LEAD,
    # model_bs_roformer_ep_937_sdr_10.5309.ckpt
    "e733736763234047587931fc35322fd9": Outputs.of_one("No Drum-Bass", "Drum-Bass"),
}


def outputs_of(checkpoint: Path, sha256: str, config: Config) -> Outputs:
    """By its hash or its labels, and then as UVR's settings or the user name them.

    Raises:
        InputError: The names given do not fit it.
    """
    key = uvr.hash_of(checkpoint)
    file_names = f"{checkpoint.name} {config.path.name}".lower()
    known = _KNOWN.get(key) or _KNOWN.get(sha256) if config.target else None
    labelled, doubt = (known, None) if known else _by_labels(config, file_names)
    outputs, settings = labelled, config.content
    if found := uvr.find_settings(checkpoint, key):
        outputs, settings = outputs.as_named_in(*found), found[0] | settings
    outputs = outputs.as_named_in(config.content, config.path)
    if doubt and not settings.keys() & {"is_karaoke", "stem_names"}:
        logger.warning("%s: %s to %s", checkpoint.name, doubt, config.path.name)
    return outputs


def _by_labels(config: Config, file_names: str) -> tuple[Outputs, str | None]:
    """Also what the user might add to the YAML. A file's name only settles an unclear label."""
    if config.target is None:
        outputs = Outputs.of_many(config.instruments)
    else:
        others = [name for name in config.instruments if name != config.target]
        counterpart = others[0] if len(others) == 1 else ""
        labels = plain_name(config.target), plain_name(counterpart)
        # MSST's `other_fix` says whether `other` is the whole band. Model 937's holds the voice.
        is_band = config.content["training"].get("other_fix") is not False or "inst" in file_names
        if labels == ("other", "vocals") and not is_band:
            return Outputs.of_one("other"), (
                "with other_fix off, its `other` need not be the band, so the rest is `no-other`; "
                "if that is the voice, add `stem_names: {no-other: vocals}`"
            )
        if labels == ("dry", "other") and any(w in file_names for w in ("verb", "echo")):
            counterpart = "reverb"
        outputs = Outputs.of_one(config.target, counterpart)
    if "karaoke" in file_names and "vocals" in outputs.stems and "lead" not in outputs.stems:
        return outputs, "if its `vocals` are the lead alone, add `is_karaoke: true`"
    return outputs, None
