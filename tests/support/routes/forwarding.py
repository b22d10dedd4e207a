from support.routes import PAGE, each

ROUTES = {
    "GET /forwarding": ("admin", PAGE),
    **each("admin", "POST /forwarding/rules", ". /{rule_id}/switch /{rule_id}/remove"),
    **each("admin", "POST /jobs/{job_id}/", "retry cancel"),
    **each("admin", "GET /api/", "forwarding/rules jobs"),
    **each("admin", "POST /api/", "forwarding/rules jobs/{job_id}/retry jobs/{job_id}/cancel"),
    **each("admin", "PATCH /api/forwarding/rules/{rule_id}", "."),
    **each("admin", "DELETE /api/forwarding/rules/{rule_id}", "."),
}
