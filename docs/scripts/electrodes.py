"""Draws where each application's electrodes go: python docs/scripts/electrodes.py"""

from pathlib import Path

import mne
import numpy as np

from neurohelm.headsets.sim import MOTOR
from neurohelm.sessions import load_session

PICTURES = Path(__file__).parents[1] / "pictures"
RADIUS = 170  # of the head; the ring through Fpz, T7 and Oz lies at 0.8 of it
LEFT_EAR, RIGHT_EAR, NASION = (-RADIUS - 20, 22), (RADIUS + 20, 22), (0, -RADIUS)
PLACES = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
SIGNAL, REFERENCE, GROUND = "#1f6fb2", "#b45309", "#374151"


def place(name: str) -> tuple[float, float]:
    """Seen from above, with the nose at the top."""
    x, y, z = PLACES[name] / np.linalg.norm(PLACES[name])
    reach = 0.8 * RADIUS * np.arccos(z) / (np.pi / 2) / (np.hypot(x, y) or 1)
    return reach * x, -reach * y


def dot(at: tuple[float, float], name: str, colour: str) -> str:
    return (
        f'<g transform="translate({at[0]:.0f} {at[1]:.0f})"><circle r="15" fill="{colour}"/>'
        f'<text y="4" fill="#fff" font-size="11">{name}</text></g>'
    )


def draw(name: str, channels: tuple[str, ...], extra: list[str], caption: str) -> None:
    landmarks = ("Fpz", "Fz", "Cz", "Pz", "Oz", "T7", "T8", "C3", "C4")
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="-230 -215 460 440" width="380" '
        'font-family="sans-serif" text-anchor="middle">',
        '<rect x="-230" y="-215" width="460" height="440" rx="8" fill="#fff"/>',
        '<g fill="#fff" stroke="#6b7280" stroke-width="2">',
        f'<path d="M-18 {2 - RADIUS}L0 {-RADIUS - 32}L18 {2 - RADIUS}"/>',
        *(f'<ellipse cx="{x}" rx="18" ry="36"/>' for x in (-RADIUS - 6, RADIUS + 6)),
        f'<circle r="{RADIUS}"/></g>',
        f'<path d="M{-RADIUS} 0H{RADIUS}M0 {-RADIUS}V{RADIUS}" stroke="#e5e7eb"/>',
        *(dot(place(each), each, "#c7ccd4") for each in landmarks if each not in channels),
        *(dot(place(each), each, SIGNAL) for each in channels),
        *extra,
        f'<text y="208" font-size="14" fill="#111">{caption}</text></svg>\n',
    ]
    (PICTURES / f"electrodes-{name}.svg").write_text("\n".join(parts), encoding="utf-8")


def main() -> None:
    reference = dot(LEFT_EAR, "REF", REFERENCE)
    for name, preset in {"drive": "ssvep", "board": "board", "arm": "arm"}.items():
        channels = tuple(load_session(preset).device.channels or ())
        ears = [reference, dot(RIGHT_EAR, "GND", GROUND)]
        draw(name, channels, ears, "Reference on the left earlobe, ground on the right")
    clip = [reference, dot((LEFT_EAR[0], 54), "GND", GROUND)]
    draw("fly", ("Fp1",), clip, "The clip on the left earlobe is reference and ground")
    caption = "Reference on an earlobe, ground at the root of the nose"
    draw("therapy", MOTOR, [reference, dot(NASION, "GND", GROUND)], caption)


if __name__ == "__main__":
    main()
