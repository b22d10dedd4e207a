from support.routes import PAGE, each

_PAGES = (
    *("/review", "/corrections", "/bin"),
    *("/patients/{patient_key}/edit", "/patients/{patient_key}/merge"),
    *("/studies/{study_key}/move", "/studies/{study_key}/delete"),
)
ROUTES = {
    **{f"GET {page}": ("clinician", PAGE) for page in _PAGES},
    "GET /bin/empty": ("admin", PAGE),
    **each("admin", "POST /", "bin/empty api/bin/empty"),
    **each("clinician", "POST /review/{case_key}/", "reviewed serve-earlier"),
    **each("clinician", "POST /patients/{patient_key}/", "edit merge"),
    **each("clinician", "POST /studies/{study_key}/", "move delete serve"),
    **each("clinician", "POST /", "corrections/{number}/undo api/corrections/{number}/undo"),
    **each("clinician", "GET /api/", "review corrections bin"),
    **each("clinician", "POST /api/", "review/{case_key}/reviewed patients/{patient_key}/merge"),
    **each("clinician", "POST /api/studies/{study_key}/", "move serve"),
    **each("clinician", "PATCH /api/patients/{patient_key}", "."),
    **each(
        "clinician",
        "DELETE /api/studies/{study_key}",
        ". /series/{series_uid} /instances/{instance_key}",
    ),
}
