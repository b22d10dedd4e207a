import os

import pytest
from playwright.sync_api import expect
from support.browser import chromium, console_errors, serving
from support.correcting import names, outgoing, patient_of, study_of
from support.samples import in_series_of, make_instance, store

pytestmark = pytest.mark.needs("chromium")


def test_from_the_review_to_an_empty_bin(archive, app):
    dog = make_instance(PatientSpeciesDescription="Dog", PatientSex="M", ImageLaterality="L")
    again = in_series_of(dog, SOPInstanceUID=dog.SOPInstanceUID, ImageLaterality="R")
    twin = make_instance(PatientName="<b>Rxe", PatientSpeciesDescription="Dog", PatientSex="F")
    for one in (dog, again, twin):
        store(archive, one)
    accounts = app.state.site.accounts
    accounts.add_user("Sample", "sample password", "admin")
    with serving(app) as address, chromium() as browser:
        page = browser.new_page(base_url=address)
        errors = console_errors(page)

        def press(name, role="button"):
            if folder := os.environ.get("SCREENSHOTS"):
                page.screenshot(path=f"{folder}/{name}.png", full_page=True)
            with page.expect_navigation():
                page.get_by_role(role, name=name, exact=True).first.click()

        page.goto(f"/sign-in/link?key={accounts.create_sign_in_link('Sample')}")
        page.goto("/review")
        expect(page.get_by_role("row", name="Image Laterality L R")).to_be_visible()
        press("Serve this one")
        assert outgoing(archive, dog).ImageLaterality == "L"
        press("Merge into this patient", "link")
        expect(page.get_by_text("The sex differs")).to_be_visible()
        page.get_by_label("They are one patient").check()
        press("Merge")
        assert names(archive) == [("Sample^Rex", 2)]
        press("Edit", "link")
        page.get_by_label("Born").fill("2020-01-31")
        page.get_by_label("Why").fill("From the <i>passport")
        press("Save")
        assert outgoing(archive, twin).PatientBirthDate == "20200131"
        page.goto(f"/studies/{study_of(archive, twin)}")
        press("Move the study", "link")
        page.get_by_label("Name", exact=True).fill("Roe, Tom")
        page.get_by_label("Patient ID", exact=True).fill("T-1")
        press("Move it to this new patient")
        press("Delete…", "link")
        page.get_by_label("The whole study").check()
        press("Put it in the bin")
        press("Empty the bin…", "link")
        page.get_by_label("I have read the list").check()
        press("Erase for good")
        assert names(archive) == [("Sample^Rex", 1)] and len(list(archive.store.keys())) == 2
        store(archive, make_instance(PatientName="Sibling"))
        page.goto(f"/review?patient={patient_of(archive, dog)}")
        press("Mark as reviewed")
        expect(page.get_by_text("Nothing needs review")).to_be_visible()
        page.goto(f"/corrections?patient={patient_of(archive, dog)}")
        expect(page.get_by_text("From the <i>passport")).to_be_visible()
        expect(page.get_by_text("→ “31 Jan 2020”")).to_be_visible()
        press("Undo")
        expect(page.get_by_text("Undone by Sample")).to_be_visible()
        assert errors == []
