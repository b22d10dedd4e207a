from support.routes import PAGE, each

ROUTES = {
    **{f"GET /orders{end}": ("clinician", PAGE) for end in ("", "/new", "/import", "/{order_id}")},
    **each("clinician", "POST /orders", ". /{order_id} /{order_id}/remove /{order_id}/{move}"),
    **each("clinician", "GET /api/orders", ". /{order_id}"),
    **each("clinician", "POST /api/orders", ". /import /{order_id}/{move}"),
    **each("clinician", "PUT /api/orders", "/{order_id}"),
    **each("clinician", "DELETE /api/orders", "/{order_id}"),
}
