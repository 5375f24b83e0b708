from cardiobus.runtime.service_table import STAGES
from support.live import Instance


def test_swap_offers_an_installed_delineator(tmp_path):
    (info := tmp_path / "site" / "mine-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    target = STAGES["features"].module.ALGORITHMS["default"]
    (info / "entry_points.txt").write_text(f"[cardiobus.delineators]\nmine = {target}\n")
    config = '[features]\nalgorithm = "mine"'
    with Instance(tmp_path, config=config, env={"PYTHONPATH": str(info.parent)}) as run:
        run.ready()
        assert run.command("choices", service="features") == ["default", "mine"]
