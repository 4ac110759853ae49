import pytest
from playwright.sync_api import expect

from tests import qc
from tests.qc import GOOD, LOW_BRACKET, LOW_REPLICATE, exports
from tests.serving import chromium, served

MARKUP = "<b>Lot</b><img src=x onerror=alert(1)>"
expect.set_options(timeout=30_000)


def test_the_api_gives_what_the_command_prints(cli):
    qc.set_up()
    cli("ingest", *exports(LOW_BRACKET))
    (printed,) = cli("sequences", "--json").records
    with served() as (client, _):
        assert client.get("/api/sequences").json()["items"] == [printed] == [client.get("/api/sequences/1").json()]
        assert client.get("/api/sequences?verdict=pass").json()["items"] == []
        assert {client.get(f"/sequences/{number}").status_code for number in (2, -1, 10**30)} == {404}
        for page in ("/", "/sequences", "/sequences/1", "/runs/12"):
            assert "Do not use the results of Lot 3, Lot 4." in client.get(page).text


@pytest.mark.parametrize("count", [1, 2, 8])
def test_a_sequence_in_progress_has_a_page(cli, count):
    qc.set_up()
    cli("ingest", *exports(GOOD[:count]))
    with served() as (client, _):
        assert "INCOMPLETE" in client.get("/sequences/1").text


def test_the_page_follows_the_runs_and_prints(cli):
    qc.set_up()
    paths = exports([(name.replace("Lot 1", MARKUP), size) for name, size in LOW_REPLICATE])
    cli("ingest", *paths[:6])
    with served() as (client, _), chromium() as browser:
        page, errors = browser.new_page(), []
        for event in ("pageerror", "dialog"):
            page.on(event, lambda error: errors.append(str(error)))
        page.goto(str(client.base_url))
        page.locator("#lead td a").click()
        expect(page.locator("#answer")).to_contain_text("5 of 6 replicates so far")
        cli("ingest", *paths[6:])
        expect(page.locator("#answer")).to_contain_text(f"Do not use the results of {MARKUP}, Lot 2, Lot 3, Lot 4.")
        expect(page.locator("#replicates tr", has_text="SST-3").locator(".fail")).to_have_count(2)
        expect(page.locator("#replicates tr", has_text="RSD")).to_contain_text("6.28")
        expect(page.locator("#replicate-overlay .legendtext")).to_have_count(6)
        expect(page.locator("#replicate-overlay")).to_contain_text("3. SST-3 (odd)")
        expect(page.locator("#brackets tbody tr")).to_have_count(4)
        expect(page.locator("#checks")).to_contain_text("100 s/mean")
        expect(page.locator("#injections tbody tr")).to_have_count(len(paths))
        page.emulate_media(media="print")
        expect(page.locator(".paper")).to_be_visible()
        expect(page.locator("nav")).to_be_hidden()
        assert (page.locator("main img").count(), errors) == (0, [])
