"""Bills the example call with the generated Python client, and reads back a job and an event. Argument: a token."""

import os
import sys

import httpx
from holdfast_client import AuthenticatedClient
from holdfast_client.api.calls import create_call, end_call
from holdfast_client.api.events import list_events
from holdfast_client.api.operations import list_jobs
from holdfast_client.models import CallEnd, EventType, NewCall

client = AuthenticatedClient(base_url=os.environ["HOLDFAST_URL"], token=sys.argv[1], raise_on_unexpected_status=True)
call = create_call.sync(client=client, body=NewCall(host_id="host", guest_id="guest", rate_per_minute="3.00", window_minutes=10))
httpx.post(f"{os.environ['SANDBOX_URL']}/sandbox/clock/advance", json={"seconds": 1410}, timeout=None).raise_for_status()
call = end_call.sync(call.id, client=client, body=CallEnd())

job = list_jobs.sync(client=client, kind="settle_window").data[-1]
event = list_events.sync(client=client, type_=EventType("call.ended")).data[0]
print(call.status.value, call.total_charged, job.state.value, event.data.total_charged)
