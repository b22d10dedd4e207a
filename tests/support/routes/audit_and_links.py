from support.routes import OTHER, PAGE, each

ROUTES = {
    "GET /audit": ("admin", PAGE),
    **each("admin", "GET /api/audit", ". /csv"),
    "GET /links": ("clinician", PAGE),
    "GET /studies/{study_key}/links": ("clinician", PAGE),
    "POST /studies/{study_key}/links": ("clinician", OTHER),
    "POST /links/{link_id}/revoke": ("clinician", OTHER),
    "GET /api/links": ("clinician", OTHER),
    "POST /api/studies/{study_key}/links": ("clinician", OTHER),
    "DELETE /api/links/{link_id}": ("clinician", OTHER),
    "GET /shared/{link_id}": (None, PAGE),
    "POST /shared/{link_id}": (None, OTHER),
}
