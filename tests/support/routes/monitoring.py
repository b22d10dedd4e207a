from support.routes import OTHER, PAGE

ROUTES = {
    "GET /status": ("admin", PAGE),
    "POST /status/backup": ("admin", OTHER),
    "GET /api/status": ("admin", OTHER),
    "GET /metrics": ("admin", OTHER),
}
