from support.routes import PAGE, each

ROUTES = {
    "GET /films": ("clinician", PAGE),
    "GET /films/{key}": ("clinician", PAGE),
    **each("clinician", "GET /films/{key}/", "picture"),
    **each("clinician", "POST /films/{key}/", "file discard restore"),
    **each("admin", "POST /films/{key}/", "delete"),
    **each("clinician", "GET /api/films", ". /{key} /{key}/pdf"),
    **each("clinician", "POST /api/films/{key}/", "file discard restore"),
    **each("admin", "DELETE /api/films/{key}", "."),
}
