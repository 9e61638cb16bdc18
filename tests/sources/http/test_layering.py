from tests.test_imports import ROOT, imported


def test_the_http_layer_knows_no_provider():
    names = {tuple(name[:3]) for path in (ROOT / "sources" / "http").glob("*.py") for name in imported(path)}
    assert {name[2] for name in names if name[:2] == ("cyclescope", "sources")} == {"http"}
