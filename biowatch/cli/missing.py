"""What to install when a command needs a library that this install lacks."""

# The modules that each install may lack, by the command that brings them.
_REMEDIES = {
    "Run: pip install matplotlib": ("matplotlib",),
    "In biowatch's source folder, run: pip install '.[server]'": (
        "fastapi",
        "httptools",
        "prometheus_client",
        "pydantic",
        "python_multipart",
        "starlette",
        "uvicorn",
    ),
    "It comes with the full install. In biowatch's source folder, run: pip install .": (
        "flax",
        "imblearn",
        "jax",
        "jinja2",
        "joblib",
        "onnx",
        "optax",
        "scipy",
        "sklearn",
    ),
}


def remedy_for(error: ModuleNotFoundError) -> str | None:
    """None for a module that every install has, whose absence is a fault."""
    module = (error.name or "").partition(".")[0]
    for remedy, modules in _REMEDIES.items():
        if module in modules:
            return f"This command needs {module}, which is not installed. {remedy}"
    return None
