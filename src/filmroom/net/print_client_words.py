"""A printer's statuses in words (PS3.4 annex H; PS3.3 section C.13.9.1)."""

import re

from filmroom.net import status
from filmroom.net.command import Command

SHRUNK, CROPPED, DECIMATED = 0xB604, 0xB609, 0xB60A

_STATUSES = {
    0xB600: "it cannot set memory aside",
    0xB601: "it cannot collate films",
    0xB602: "the job holds no image",
    0xB603: "the film holds no image, and is blank",
    SHRUNK: "the image is larger than its box, and was shrunk",
    0xB605: "a density is outside its range, so it uses its own limit",
    CROPPED: "the image is larger than its box, and was cropped",
    DECIMATED: "the image is larger than its box, and was shrunk by dropping pixels",
    0xC600: "the job holds no film",
    0xC601: "its queue is full; try again later",
    0xC602: "its queue is full; try again later",
    0xC603: "the image is larger than its box; choose a larger film or fewer images on it",
    0xC605: "it has too little memory for the image",
    0xC613: "the image with its overlay is larger than its box",
    0xC616: "an earlier film has not been printed yet",
}
# Terms that are plain English already, such as COVER OPEN, are shown as they are.
_CONDITIONS = {
    "BAD RECEIVE MGZ": "films cannot enter the receiving magazine",
    "BAD SUPPLY MGZ": "films cannot leave the supply magazine",
    "CALIBRATION ERR": "its calibration is faulty, so films may be poor",
    "ELEC CONFIG ERR": "its hardware is set up wrongly",
    "ELEC DOWN": "its electronics have failed",
    "ELEC SW ERROR": "its software has failed",
    "FILM JAM": "a film is jammed",
    "FILM TRANSP ERR": "films cannot be moved through it",
    "INSUFFIC MEMORY": "it has too little memory",
    "NO RECEIVE MGZ": "the receiving magazine is missing",
    "NO SUPPLY MGZ": "the supply magazine is missing",
    "PRINTER INIT": "it is starting up",
    "PROC DOWN": "the film processor has failed",
    "PROC INIT": "the film processor is starting up",
    "PROC OVERFLOW FL": "the processor's overflow tank is full",
    "PROC OVERFLOW HI": "the processor's overflow tank is nearly full",
    "RECEIVER FULL": "the receiving magazine is full",
    "REQ MED NOT AVAI": "it cannot print on the medium that was asked for",
    "REQ MED NOT INST": "the medium that was asked for is not loaded",
    "SUPPLY EMPTY": "it is out of film",
    "SUPPLY LOW": "it is running out of film",
    "UNKNOWN": "it does not say why",
}
_MEDIA = {"BLUE": "blue film", "CLR": "clear film", "PAPR": "paper", None: "film"}


def describe_answer(response: Command) -> str:
    if response.status not in _STATUSES:
        return status.describe_response(response)
    comment = f': "{response.error_comment}"' if response.error_comment else ""
    return f"{_STATUSES[response.status]} (status {response.status:04X}){comment}"


def describe_condition(term: str) -> str:
    """Printer Status Info."""
    if supply := re.fullmatch(r"(EMPTY|LOW) (\S+)(?: (BLUE|CLR|PAPR))?", term):
        state = "out of" if supply[1] == "EMPTY" else "running out of"
        return f"it is {state} {supply[2]} {_MEDIA[supply[3]]} ({term})"
    if term in _CONDITIONS:
        return f"{_CONDITIONS[term]} ({term})"
    return term.lower() or _CONDITIONS["UNKNOWN"]
