"""A Biograph's non-image objects, from C-STORE to the study page and back."""

import random
import re

from support.biograph import NON_IMAGE, NON_IMAGE_TYPES, RAW_DATA, non_image
from support.dimse import EXPLICIT, associated, find, get, identifier, store_bytes
from support.product import serving
from support.samples import encoded

from filmroom.workflows.studies import Search, search_studies


def test_every_non_image_type_is_stored_listed_named_and_returned(tmp_path, archive, viewer):
    study = {"StudyInstanceUID": "2.25.8"}
    series = {NON_IMAGE: "2.25.81", RAW_DATA: "2.25.82"}
    sent, names = [], []
    for sop_class, uid in series.items():
        for image_type, kind, name in NON_IMAGE_TYPES:
            payload = random.Random(name).randbytes(6_000_000 if kind == "sinogram" else 352)
            sent.append(non_image(image_type, payload, sop_class, SeriesInstanceUID=uid, **study))
            names.append(name)
    sent.append(non_image("DERIVED PRIMARY", Modality="MR", **study))
    names.append("Siemens non-image data")
    contexts = [(sop_class, EXPLICIT) for sop_class in series]
    with serving(tmp_path / "data") as server:
        with associated(server, *contexts) as association:
            accepted = {one.abstract_syntax: one for one in association.accepted_contexts}
            for one in sent:
                context = accepted[one.SOPClassUID]
                assert not store_bytes(
                    association, context, one.SOPInstanceUID, encoded(one)
                ).Status
        listed = find(server, "IMAGE", **study, SOPInstanceUID="", SOPClassUID="")
        returned, final, _ = get(server, identifier("STUDY", **study), *contexts)
    assert {(one.SOPInstanceUID, one.SOPClassUID) for one in listed} == {
        (one.SOPInstanceUID, one.SOPClassUID) for one in sent
    }
    assert final.Status == 0 and sorted(returned) == sorted(map(encoded, sent))
    (found,) = search_studies(archive, Search()).studies
    page = viewer.get(f"/studies/{found.key}").text
    assert sorted(re.findall(r'"document"><bdi>(.*?)</bdi>', page)) == sorted(names)
    assert "Needs review" not in page
