import json
import re

import pytest
from support.biograph import non_image
from support.peers import SHARED
from support.product import filmroom, filmroom_json
from support.samples import make_instance, save


def test_a_folder_is_described_series_by_series(tmp_path):
    folder = tmp_path / "scan"
    filmroom("pet", "phantom", "-o", folder, "--private-blocks", data=tmp_path)
    save(make_instance(), folder / "radiograph.dcm")
    raw = non_image("ORIGINAL PRIMARY PET_LISTMODE CARDIAC", bytes(2**21), AcquisitionNumber=2004)
    save(raw, folder / "raw.dcm")
    (folder / "cut.dcm").write_bytes((folder / "raw.dcm").read_bytes()[:5000])
    result = filmroom("pet", "info", folder, "--json", data=tmp_path, status=1)
    found = json.loads(result.stdout)
    assert (found["others"], len(found["unreadable"])) == (1, 1) and "cut.dcm" in result.stderr
    phantom, list_mode = found["series"]
    assert phantom["suv"] == {"available": True, "reason": "", "notes": []}
    assert (phantom["geometry"]["slices"], phantom["geometry"]["spacing_mm"]) == (15, [4, 4, 4])
    assert [(one["bed"], one["images"], one["start"][11:]) for one in phantom["acquisitions"]] == [
        (1, 5, "10:00:00"),
        (2, 5, "10:03:00"),
        (3, 5, "10:06:00"),
    ]
    assert phantom["siemens"]["table_motion"] == "step_and_shoot"
    assert (list_mode["title"], list_mode["files"][0]["bed"]) == ("PET list-mode data, cardiac", 4)
    assert not list_mode["suv"]["available"]
    refused = filmroom("pet", "phantom", "-o", folder, data=tmp_path, status=1)
    assert "would be overwritten" in refused.stderr
    nothing = filmroom("pet", "info", folder / "radiograph.dcm", data=tmp_path, status=1)
    assert "There is no PET image" in nothing.stderr


@pytest.mark.needs("shared")
def test_real_slices(tmp_path):
    folder = SHARED / "pet/siemens-vision"
    series = filmroom_json("pet", "info", folder, data=tmp_path)["series"]
    assert sorted(one["objects"] for one in series) == [1, 1, 2]
    text = filmroom("pet", "info", folder / "NM-PetIm-Siemens-2.dcm", data=tmp_path).stdout
    for line in ("Available +no", "Reason .*PROPCPS", "Energy window +435, 585 keV", "FWHM +2 mm"):
        assert re.search(line, text)
