import pytest
from playwright.sync_api import expect
from support.browser import chromium, console_errors, serving
from support.teeth import intra_oral

from filmroom.web.viewer import is_built

expect.set_options(timeout=30_000)


def middle(locator):
    box = locator.bounding_box()
    return {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}


@pytest.mark.needs("chromium")
def test_films_are_moved_saved_and_found_again(app, authorization, keep):
    address, upper, lower, blank = keep(intra_oral([16]), intra_oral([36]), intra_oral([]))
    tablet = {"viewport": {"width": 820, "height": 1180}, "has_touch": True}
    with serving(app) as base, chromium() as browser:
        page = browser.new_page(base_url=base, extra_http_headers=authorization, **tablet)
        errors, asked = console_errors(page), []

        def film(key):
            return page.locator(f'#desk .slot[data-film="{key}"]')

        def place(tooth):
            return page.locator("#board .slot", has_text=str(tooth))

        page.goto(address)
        page.get_by_label("Layout").select_option("DL-S001A")
        expect(page.locator("#board .slot")).to_have_count(10)

        film(upper).drag_to(place(26))
        expect(page.locator("#remarks")).to_contain_text("Wrong side.")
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
        film(lower).press("Delete")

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
        assert asked == ["beforeunload"]

        if is_built():
            film(upper).press("Enter")
            expect(page.locator(".pane")).to_contain_text("Rotated 90°")
            expect(page.locator(".pane")).to_contain_text("W 2048")
        assert errors == []
