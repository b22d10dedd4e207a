from support.routes import PAGE, each

MOUNT = "/api/studies/{study_key}/mount"
ROUTES = {
    "GET /studies/{study_key}/mount": ("viewer", PAGE),
    "GET /patients/{patient_key}/teeth": ("viewer", PAGE),
    **each("viewer", "GET /api/patients/{patient_key}/teeth", "."),
    **each(
        "viewer", f"GET {MOUNT}", ". /layouts /picture /films/{image_key} /films/{image_key}/window"
    ),
    **each("viewer", f"POST {MOUNT}", "/arrange /export"),
    **each("clinician", f"POST {MOUNT}", ". /print /send"),
}
