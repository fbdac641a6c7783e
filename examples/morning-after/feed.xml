<?xml version="1.0" encoding="utf-8"?>
<!-- Synthetic: in the layout of JMA's Atom feed. -->
<feed xmlns="http://www.w3.org/2005/Atom">
  <title>A made-up feed</title>
  <entry>
    <title>震源・震度に関する情報</title>
    <id>urn:synthetic:1</id>
    <updated>2025-03-03T20:36:00Z</updated>
    <link type="application/xml" href="telegram.xml"/>
  </entry>
</feed>
