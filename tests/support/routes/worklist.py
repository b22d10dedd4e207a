from support.routes import each

ROUTES = {
    **each("admin", "GET /api/devices/{device_id}/", "worklist-queries"),
    **each("clinician", "GET /api/captures/", "worklist"),
}
