import pytest
from playwright.sync_api import expect
from support.browser import chromium, console_errors, serving
from support.teeth import intra_oral

from filmroom.web.viewer import is_built

expect.set_options(timeout=30_000)
POSITIONS = {16: "00", 26: "04", 46: "10"}


def middle(locator):
    box = locator.bounding_box()
    return {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}


@pytest.mark.needs("chromium")
def test_films_are_moved_saved_and_found_again(app, keep):
    images = (
        intra_oral([16]),
        intra_oral([36]),
        intra_oral([36], InstanceNumber=2),
        intra_oral([]),
    )
    address, upper, lower, retake, blank = keep(*images)
    accounts = app.state.site.accounts
    accounts.add_user("Sample", "sample password", "clinician")
    tablet = {"viewport": {"width": 820, "height": 1180}, "has_touch": True}
    with serving(app) as base, chromium() as browser:
        page = browser.new_page(base_url=base, **tablet)
        errors, asked = console_errors(page), []

        def film(key):
            return page.locator(f'#desk .slot[data-film="{key}"]')

        def place(tooth):
            return page.locator(f'#board [data-position="{POSITIONS[tooth]}"]')

        page.goto(f"/sign-in/link?key={accounts.create_sign_in_link('Sample')}")
        page.goto(address)
        page.get_by_label("Layout").select_option("DL-S001A")
        expect(page.locator("#board .slot")).to_have_count(10)

        film(upper).drag_to(place(26))
        expect(page.locator("#remarks")).to_contain_text("at 25-28: Wrong side.")
        for key in ("Space", *["ArrowLeft"] * 4, "Space", "r"):
            page.keyboard.press(key)
        expect(place(16)).to_have_attribute("data-film", upper)
        expect(page.locator("#remarks")).not_to_contain_text("Wrong")
        page.get_by_label("Contrast").fill("1")
        expect(page.get_by_role("button", name="Reset")).to_be_enabled()

        finger = page.context.new_cdp_session(page)
        start, end = middle(film(blank)), middle(place(46))
        for kind, points in (("touchStart", [start]), ("touchMove", [end]), ("touchEnd", [])):
            finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        expect(place(46)).to_have_attribute("data-film", blank)
        film(retake).press("n")
        film(lower).press("Delete")
        page.keyboard.press("Control+z")
        expect(page.locator("#tray .slot")).to_have_count(0)
        film(lower).drag_to(page.locator("#unplaced"))

        page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
        with page.expect_event("dialog"):
            page.get_by_role("link", name="Tooth chart").click(no_wait_after=True)
        page.get_by_role("button", name="Save").click()
        expect(page.get_by_text("Saved mount")).to_be_visible()
        page.goto("/")
        page.get_by_text("Dana").click()
        expect(place(16)).to_have_attribute("data-film", upper)
        expect(place(46)).to_have_attribute("data-film", blank)
        expect(page.locator("#tray .slot")).to_have_attribute("data-film", lower)
        expect(film(retake)).to_be_visible()
        assert asked == ["beforeunload"]

        if is_built():
            film(upper).press("Enter")
            expect(page.locator(".pane")).to_contain_text("Rotated 90°")
            expect(page.locator(".pane")).to_contain_text("W 2048")
        assert errors == []
