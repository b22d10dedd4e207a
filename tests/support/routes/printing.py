from support.routes import OTHER, PAGE, each

ROUTES = {
    "GET /studies/{study_key}/print": ("viewer", PAGE),
    **each("viewer", "POST /api/studies/{study_key}/print", "/preview /pdf"),
    "POST /api/studies/{study_key}/print": ("clinician", OTHER),
    "GET /api/printings/{printing_id}": ("clinician", OTHER),
}
