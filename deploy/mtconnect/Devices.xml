<?xml version="1.0" encoding="UTF-8"?>
<!--
  What lathewatch's SHDR adapter serves, as a device of its own. Copy the Device element and the
  xmlns:x attribute into your agent's device file, beside the lathe. docs/cnc.md has the rest.
-->
<MTConnectDevices xmlns="urn:mtconnect.org:MTConnectDevices:2.0" xmlns:x="urn:lathewatch:devices:1">
  <Header creationTime="2026-01-01T00:00:00Z" sender="lathewatch" instanceId="1" version="2.0.0.0"
          bufferSize="131072" assetBufferSize="1024" assetCount="0"
          deviceModelChangeTime="2026-01-01T00:00:00Z"/>
  <Devices>
    <Device id="lw_device" name="lathewatch" uuid="lathewatch-1">
      <Description model="lathewatch">Tool wear monitor</Description>
      <DataItems>
        <DataItem id="lw_avail" name="lw_avail" category="EVENT" type="AVAILABILITY"/>
        <DataItem id="lw_state" name="lw_state" category="EVENT" type="x:TOOL_STATE"/>
        <DataItem id="lw_reason" name="lw_reason" category="EVENT" type="x:TOOL_STATE_REASON"/>
        <DataItem id="lw_edge" name="lw_edge" category="EVENT" type="x:CUTTING_EDGE"/>
        <DataItem id="lw_position" name="lw_position" category="EVENT" type="x:TURRET_POSITION"/>
        <DataItem id="lw_wear" name="lw_wear" category="SAMPLE" type="x:TOOL_WEAR" units="MILLIMETER"/>
        <DataItem id="lw_wear_low" name="lw_wear_low" category="SAMPLE" type="x:TOOL_WEAR" subType="MINIMUM" units="MILLIMETER"/>
        <DataItem id="lw_wear_high" name="lw_wear_high" category="SAMPLE" type="x:TOOL_WEAR" subType="MAXIMUM" units="MILLIMETER"/>
        <DataItem id="lw_remaining" name="lw_remaining" category="SAMPLE" type="x:REMAINING_LIFE" units="SECOND"/>
        <DataItem id="lw_remaining_low" name="lw_remaining_low" category="SAMPLE" type="x:REMAINING_LIFE" subType="MINIMUM" units="SECOND"/>
        <DataItem id="lw_remaining_high" name="lw_remaining_high" category="SAMPLE" type="x:REMAINING_LIFE" subType="MAXIMUM" units="SECOND"/>
        <DataItem id="lw_tool" name="lw_tool" category="CONDITION" type="x:TOOL_WEAR"/>
        <DataItem id="lw_system" name="lw_system" category="CONDITION" type="SYSTEM"/>
      </DataItems>
    </Device>
  </Devices>
</MTConnectDevices>
