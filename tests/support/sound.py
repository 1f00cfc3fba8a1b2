"""A sound card for real PortAudio: ALSA's file plug-in, which plays raw samples from a path."""

import ctypes.util

from tests.support.commands import missing_part

CARD = "iepe_card"


def alsa_card(folder, samples_path):
    """The environment in which PortAudio finds `CARD`, 16-bit stereo at 48 kHz."""
    if not ctypes.util.find_library("portaudio"):
        missing_part("libportaudio2")
    config = folder / "asound.conf"
    config.write_text(f"""
# PortAudio 19.6 aborts if every device in the list can be opened.
pcm.absent {{ type hw card 31 }}
pcm.{CARD} {{
    type plug
    slave {{
        format S16_LE
        channels 2
        rate 48000
        pcm {{
            type file
            slave.pcm {{ type null }}
            file "/dev/null"
            infile "{samples_path}"
            format raw
        }}
    }}
}}
""")
    return {"ALSA_CONFIG_PATH": str(config)}
