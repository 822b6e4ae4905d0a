from eyewall_cli.fusion_options import DatabaseOption, open_store


def command(database: DatabaseOption = None) -> None:
    """Create fusion's tables, or bring them up to date. Fusion also does so when it starts."""
    from eyewall_fusion.store.schema import REVISION

    with open_store(database, create=True):
        print(f"the database is at revision {REVISION}")
