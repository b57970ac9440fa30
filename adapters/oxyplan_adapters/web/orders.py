"""Routes for the orders to ASUs that are run by hand. The open ones are also in the status."""

from fastapi import APIRouter

from oxyplan.safety.orders import AsuOrder
from oxyplan_adapters.web.access import Operator, Running, viewer
from oxyplan_adapters.web.fields import Id, Why
from oxyplan_adapters.web.language import TranslatedRoute

router = APIRouter(
    prefix="/orders", tags=["control"], dependencies=[viewer], route_class=TranslatedRoute
)


@router.get("", summary="The recent orders to ASUs that are run by hand, newest first")
async def list_orders(service: Running) -> list[AsuOrder]:
    return service.views.orders.recent()


@router.post("/{order_id}/confirm", summary="Say that the ASU's operator has taken an order")
async def confirm_order(order_id: Id, user: Operator, service: Running) -> AsuOrder:
    return service.actions.orders.confirm(user, order_id)


@router.post("/{order_id}/decline", summary="Decline an order, or cancel a confirmed one")
async def decline_order(order_id: Id, why: Why, user: Operator, service: Running) -> AsuOrder:
    return service.actions.orders.decline(user, order_id, why.reason)
