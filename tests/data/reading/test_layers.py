from tests.test_architecture import PACKAGE, imports


def test_the_readers_imports_run_one_way():
    layers = [
        "limits",
        "findings",
        "zero_rule",
        "choices",
        "columns",
        "time",
        "layout",
        "formats",
        "records",
        "quality",
    ]
    layers += ["weather", "result", "reader", "__init__"]
    folder = PACKAGE / "data" / "reading"
    for path in folder.rglob("*.py"):
        allowed = layers[: layers.index(path.relative_to(folder).parts[0].removesuffix(".py")) + 1]
        used = {name.split(".")[3] for name in imports(path) if name.startswith("lfnet.data.reading.")}
        assert used <= set(allowed), path.name
