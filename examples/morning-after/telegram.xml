<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic: a made-up earthquake, in the layout of JMA's telegram VXSE53, cut to what is read. -->
<Report xmlns="http://xml.kishou.go.jp/jmaxml1/">
  <Control>
    <Title>震源・震度に関する情報</Title>
    <DateTime>2025-03-03T20:36:00Z</DateTime>
    <Status>通常</Status>
  </Control>
  <Head xmlns="http://xml.kishou.go.jp/jmaxml1/informationBasis1/">
    <EventID>20250304053000</EventID>
    <InfoType>発表</InfoType>
    <Serial>1</Serial>
  </Head>
  <Body xmlns="http://xml.kishou.go.jp/jmaxml1/body/seismology1/" xmlns:jmx_eb="http://xml.kishou.go.jp/jmaxml1/elementBasis1/">
    <Earthquake>
      <OriginTime>2025-03-04T05:30:00+09:00</OriginTime>
      <Hypocenter>
        <Area><Name>Off the made-up cape</Name><jmx_eb:Coordinate>+32.4+136.9-10000/</jmx_eb:Coordinate></Area>
      </Hypocenter>
      <jmx_eb:Magnitude type="Mj">7.1</jmx_eb:Magnitude>
    </Earthquake>
    <Intensity>
      <Observation><Pref><Area><City>
        <IntensityStation><Name>Westhaven Office</Name><Code>9900001</Code><Int>6+</Int></IntensityStation>
        <IntensityStation><Name>Saltmarsh Office</Name><Code>9900002</Code><Int>7</Int></IntensityStation>
        <IntensityStation><Name>Northcape Office</Name><Code>9900003</Code><Int>震度５弱以上未入電</Int></IntensityStation>
        <IntensityStation><Name>Lighthouse Point Office</Name><Code>9900004</Code><Int>7</Int></IntensityStation>
        <IntensityStation><Name>Eastport Office</Name><Code>9900005</Code><Int>6+</Int></IntensityStation>
        <IntensityStation><Name>Herring Cove Office</Name><Code>9900006</Code><Int>7</Int></IntensityStation>
        <IntensityStation><Name>Cliffside Office</Name><Code>9900007</Code><Int>7</Int></IntensityStation>
        <IntensityStation><Name>Highfield Office</Name><Code>9900008</Code><Int>6+</Int></IntensityStation>
        <IntensityStation><Name>Cedar Glen Office</Name><Code>9900009</Code><Int>6+</Int></IntensityStation>
        <IntensityStation><Name>Crossways Office</Name><Code>9900010</Code><Int>6+</Int></IntensityStation>
        <IntensityStation><Name>Town Office</Name><Code>9900011</Code><Int>6-</Int></IntensityStation>
      </City></Area></Pref></Observation>
    </Intensity>
  </Body>
</Report>
