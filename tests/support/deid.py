import re
from io import BytesIO

from pydicom import dcmread

from filmroom.deid import Deidentifier, Options
from filmroom.dicom.part10 import read_file

KEY = bytes(range(32))
BASIC, BOTH = Options(), Options(keep_characteristics=True, shift_dates=True)


def clean(dataset, options=BASIC, key=KEY):
    return Deidentifier(options, key).dataset(dataset)[0]


def clean_bytes(file, options=BASIC):
    with Deidentifier(options, KEY).open(read_file(BytesIO(file)).data) as cleaned:
        content = b"".join(cleaned.chunks())
    assert len(content) == cleaned.length
    return content


def identifying_values(dataset):
    """Every name, ID, description, date and instance UID that is too long to occur by chance."""
    named = (
        r"Name$|ID$|IDs$|Comments$|Address|Accession|Serial|(Study|Series)Description|Responsible"
    )
    harmless = "Class|Syntax|Coding|Context|Mapping|Model|Stack|HangingProtocol|Role"
    for element in dataset.iterall():
        keyword = element.keyword
        if element.VR in ("PN", "DA") or (re.search(named, keyword) and element.VR != "SQ"):
            value = str(element.value or "")
            is_common = value.startswith(("1.2.840.10008.1.4", "19000101", "Anonymous"))
            if len(value) >= 8 and not is_common and not re.search(harmless, keyword):
                yield value


def leaks(original, content):
    """Of the values of a file, those that `content` holds."""
    values = set(identifying_values(dcmread(BytesIO(original))))
    return {value for value in values if value.encode() in content}
