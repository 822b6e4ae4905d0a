"""`eyewall demo --serve`, as a process."""

from playwright.sync_api import expect

from stack.services import Services


def test_the_landfall_plays_into_the_desk_as_a_simulation_and_touches_nothing_real(page, tmp_path, products):
    (scratch := tmp_path / "tmp").mkdir()
    real = tmp_path / "real.db"
    with Services(tmp_path, database_url=f"sqlite:///{real}", products_url=products, grpc_port=0) as services:
        services.environment["TMPDIR"] = str(scratch)
        demo = services.start("demo", "demo", "--serve").wait_ready()
        page.goto(f"http://127.0.0.1:{demo.http_port}/")

        expect(page.locator("#pictures img").nth(1)).to_be_visible(timeout=300_000)
        expect(page.locator("#banners")).to_contain_text("Simulation")
        expect(page.locator("#clock")).to_contain_text("2026-08-0")
        expect(page.locator("#sites")).to_contain_text("SIM-GEO")
        assert demo.stop() == 0

    assert f"http://127.0.0.1:{demo.http_port}/" in demo.log.read_text()
    assert not real.exists() and list(products.iterdir()) == [] and list(scratch.glob("eyewall-*")) == []
