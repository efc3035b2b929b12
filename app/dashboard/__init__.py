"""The terminal dashboard: a client of the control server, in a process of its own."""

from ...protocols.run_folder import Address


def show(address: Address, owns_session: bool) -> None:
    """Run the dashboard until the operator leaves, or the session ends or dies.

    Leaving quits a session that the dashboard owns, and only disarms one that it does not.
    """
    from .app import Dashboard

    dashboard = Dashboard(address, owns_session)
    dashboard.run()
    if dashboard.return_code:
        raise SystemExit(dashboard.return_code)
