from support.routes import OTHER, PAGE

ROUTES = {
    "GET /studies/{study_key}/deidentify": ("viewer", PAGE),
    "GET /api/studies/{study_key}/deidentification": ("viewer", OTHER),
}
