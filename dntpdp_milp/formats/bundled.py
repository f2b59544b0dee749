"""The instances that come with the package."""

from pathlib import Path


def bundled_instances() -> dict[str, Path]:
    """Each instance's file by name. A wheel has them inside the package, a checkout beside it."""
    package = Path(__file__).parents[1]
    folder = package / "instances" if (package / "instances").is_dir() else package.parent / "instances"
    return {path.stem: path for path in sorted(folder.glob("*.json"))}
