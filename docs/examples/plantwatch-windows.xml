<?xml version="1.0" encoding="utf-8"?>
<!-- For WinSW 2. Not tested on Windows. The steps are in docs/operating.md. -->
<service>
  <id>plantwatch</id>
  <name>plantwatch</name>
  <description>plantwatch live monitoring</description>

  <executable>%BASE%\venv\Scripts\python.exe</executable>
  <arguments>-m monitor run "%BASE%\data\plant.toml"</arguments>
  <workingdirectory>%BASE%\data</workingdirectory>
  <env name="NUMBA_CACHE_DIR" value="%BASE%\data\cache" />
  <env name="PYTHONUTF8" value="1" />

  <serviceaccount>
    <domain>NT AUTHORITY</domain>
    <user>LocalService</user>
  </serviceaccount>
  <startmode>Automatic</startmode>
  <delayedAutoStart />
  <onfailure action="restart" delay="10 sec" />

  <!-- WinSW sends Ctrl+C, and ends the process if it has not stopped by then. -->
  <stoptimeout>60 sec</stoptimeout>
  <stopparentprocessfirst>true</stopparentprocessfirst>

  <logpath>%BASE%\data\logs</logpath>
  <log mode="roll-by-size">
    <sizeThreshold>10240</sizeThreshold>
    <keepFiles>8</keepFiles>
  </log>
</service>
