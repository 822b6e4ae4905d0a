"""`python -m stack.manifests VALUES VERSION...` checks the rendered chart against Kubernetes' strict schemas."""

import sys

import kubernetes_validate

from stack.helm import render

# Kubernetes' schemas do not cover the operators' own kinds.
_CUSTOM_GROUPS = ("keda.sh/", "monitoring.coreos.com/")


def main(values: str, *versions: str) -> None:
    objects = [item for item in render("--values", values) if not item["apiVersion"].startswith(_CUSTOM_GROUPS)]
    for version in versions:
        for item in objects:
            kubernetes_validate.validate(item, version, strict=True)
    print(f"{values}: {len(objects)} objects are valid on Kubernetes {' and '.join(versions)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
