from support.routes import OTHER, PAGE

ROUTES = {
    "GET /status": ("admin", PAGE),
    "GET /api/status": ("admin", OTHER),
    "GET /metrics": ("admin", OTHER),
}
