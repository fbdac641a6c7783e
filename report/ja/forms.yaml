# Japanese for English that is recorded as plain text. The first form that fits is taken.
# In the English, a value is any text, a :word or a :number. In the Japanese it stays as it is, or
# is itself a :phrase, a list of :names, or a list of :phrases.
phrase:
  # What is named or counted
  none: なし
  asset: 施設
  bridge: 橋梁
  closure: 通行止め
  component: 要素
  cover: 保険契約
  gate: ゲート
  gate or route: ゲート・経路
  line: 路線
  link: リンク
  measure: 対策
  node: ノード
  pier: 橋脚
  pipe: 管路
  record: 記録
  road: 道路
  road class: 道路種別
  road piece: 道路の小区間
  route: 経路
  scenario: シナリオ
  section: 区間
  segment: 線路の小区間
  site: 地点
  soil profile: 地盤モデル
  source: 震源
  state: 損傷レベル
  station: 駅
  structure: 構造物
  type of damage: 被害の種類
  value: 値
  damping: 減衰定数
  hardening: 降伏後の剛性比
  closure rate: 通行止め発生率
  durations: 通行止め期間
  closed to traffic: 一般車両の通行不可
  Noto 2024: 2024年能登半島地震
  Kumamoto 2026: 2026年の熊本の地震
  the closure model: 通行止めモデル
  the covers: 保険契約
  the lines: 路線データ
  the loss model: 損失関数
  the map: 地震動分布の範囲
  the roads: 道路データ
  the roads of their class: 同じ種別の道路
  the tree and its components: フォールトツリーとその要素
  "Did you mean '{name}'?": "「{name}」の誤りではありませんか。"
  "There are {names}.": "ファイルにある値は{names:names}です。"
  # Readers' doubts
  "its .cpg says '{label}', which {flaw}. It is read as {encoding}, in which it has '{word}'. If that is wrong, set 'encoding'": ".cpgの文字コード「{label}」は{flaw:phrase}ため、{encoding}として読み込みました（例：「{word}」）。文字化けしている場合はencodingを指定してください"
  "its .cpg says '{label}', which {flaw}. It is read as {encoding}, in which it has ''. If that is wrong, set 'encoding'": ".cpgの文字コード「{label}」は{flaw:phrase}ため、{encoding}として読み込みました。文字化けしている場合はencodingを指定してください"
  its bytes do not bear out: ファイルの内容と合わない
  is unknown: 認識できない
  "it is read as {encoding}, in which it has '{word}'. If that is wrong, set 'encoding'": "文字コードを{encoding}として読み込みました（例：「{word}」）。文字化けしている場合はencodingを指定してください"
  "these rows begin with #, and are read as data all the same: {rows}": "次の行は#で始まっていますが、データとして読み込みました：{rows:names}"
  "from row {row:number}, '{text}', it is taken to be notes": "{row}行目（「{text}」）以降は注記とみなしました"
  "row {row:number} is a total of the others, and is left out": "{row}行目はほかの行の合計であるため、除外しました"
  "{count:number} of its rows are hidden or filtered, and are read all the same": "非表示またはフィルターで隠れている{count}行も読み込みました"
  "its times have no unit, and are taken as minutes. 'time_unit' sets it": 時間の単位がないため、分とみなしました。単位はtime_unitで指定できます
  "it has tolls, which play no part in the choice of path": 通行料金のデータがありますが、経路選択には考慮していません
  "{count:number} route not on rails": "鉄道以外の{count}路線"
  "{count:number} routes not on rails": "鉄道以外の{count}路線"
  "{lines}, with no trip between two stations": "2駅以上に停車する便のない路線（{lines:names}）"
  "{stations}, which the longest trip of {line} doesn't serve": "{line}の最長の便が停車しない駅（{stations:names}）"
  # Why a model can't be fitted
  none has ended: 解除された通行止めがないため
  "{count:number} ended, and 'min_records' is {least:number}": "解除された通行止めが{count}件で、min_recordsの{least}件に満たないため"
  "there are {count:number} on the map, and 'min_records' is {least:number}": "分布の範囲内の記録が{count}件で、min_recordsの{least}件に満たないため"
  "it needs 'roads' and '{cause:word}', with such road on the map": "roadsと{cause}の指定、および分布の範囲内にある該当種別の道路が必要なため"
  "it needs road flooded to {depth:number} m or less, and two bins deeper": "浸水深{depth} m以下の道路と、それより深い2つの階級が必要なため"
  all the road had the same intensity: すべての道路で震度が同じであるため
  "there is over one closure a km, which is more than this form of model can give": 通行止めが1 kmあたり1か所を超え、この形のモデルでは表せないため
  "the closures that ended can't tell the categories apart": 解除された通行止めの記録からはカテゴリーを区別できないため
  the search for the scores did not converge: スコアの探索が収束しないため
  the search for its parameters did not converge: パラメータの探索が収束しないため
  "{name} runs to the end of its range, {value:number}": "{name}が探索範囲の端（{value}）に達するため"
  "other values of {name} fit as well": "{name}がほかの値でも同程度に適合するため"
  "no value of {name} can be ruled out": "{name}の値を絞り込めないため"
  # Several files
  "{names} and {count:number} more": "{names:names}ほか{count}件"

source:
  Nankai Trough earthquakes: 南海トラフの地震
  Sagami Trough earthquakes (M8 class): 相模トラフ沿いのM8クラスの地震
  Great East Japan Earthquake (2011 type): 東北地方太平洋沖型の地震
  "{fault}: smaller earthquakes": "{fault}（地表の証拠からは活動の痕跡を認めにくい地震）"
  "Intraplate earthquakes on no known fault: PSE_CPHL zone {zone:number}": フィリピン海プレート内の震源不特定地震（領域{zone}）
  "Interplate earthquakes on no known fault: PSE_CPHL zone {zone:number}": フィリピン海プレート間の震源不特定地震（領域{zone}）
  "Intraplate earthquakes on no known fault: PSE_CPCF zone {zone:number}": 太平洋プレート内の震源不特定地震（領域{zone}）
  "Interplate earthquakes on no known fault: PSE_CPCF zone {zone:number}": 太平洋プレート間の震源不特定地震（領域{zone}）
  "Intraplate earthquakes on no known fault: {code} zone {zone:number}": プレート内の震源不特定地震（{code}、領域{zone}）
  "Interplate earthquakes on no known fault: {code} zone {zone:number}": プレート間の震源不特定地震（{code}、領域{zone}）
  "Crustal earthquakes on no known fault: {code} zone {zone:number}": 地殻内の震源不特定地震（{code}、領域{zone}）
whereabouts:
  "row {row:number}": "{row}行目"
  "line {row:number}": "{row}行目"
  "feature {row:number}": "{row}番目の地物"
  "route {row:number}": "{row}番目の路線"
  "line '{line}', {count:number} {_:word} at {spans}": "路線「{line}」の{count}区間（{spans:phrases}）"
  "km {start:number}–{end:number} from ({lon:number}, {lat:number})": "{start}〜{end} km、始点は（{lon}, {lat}）"
  "{km:number} km of {count:number} {_:word}: {links}": "リンク{count}本の計{km} km（{links:phrases}）"
  "{count:number} closure: {records}": "通行止め{count}件（{records:phrases}）"
  "{count:number} closures: {records}": "通行止め{count}件（{records:phrases}）"
  "site '{name}' at ({lon:number}, {lat:number})": "拠点「{name}」（{lon}, {lat}）"
  "{what} at ({lon:number}, {lat:number})": "{what:phrase}（{lon}, {lat}）"
  "row {row:number} ({road})": "{row}行目（{road}）"
  "feature {row:number} ({road})": "{row}番目の地物（{road}）"
  "{file}, row {row:number} ({road})": "{file}の{row}行目（{road}）"
  "{file}, row {row:number}": "{file}の{row}行目"
  "{file}, feature {row:number}": "{file}の{row}番目の地物"
  "expressway road [{link}]": "高速道路 [{link}]"
  "national road [{link}]": "一般国道 [{link}]"
  "prefectural road [{link}]": "都道府県道 [{link}]"
  "municipal road [{link}]": "市町村道 [{link}]"
  national road: 一般国道
  prefectural road: 都道府県道
  municipal road: 市町村道
  "section {names}": "区間{names:names}"
  "pier {names}": "橋脚{names:names}"
  "pipe {names}": "管路{names:names}"
  "site {names}": "地点{names:names}"
  # J-SHIS's sources
  "{code:word} ({ours}; {theirs})": "{code}（{ours:phrase}、{theirs}）"
  "{code:word} ({name})": "{code}（{name:phrase}）"
  the Nankai Trough: 南海トラフの地震
  the Sagami Trough: 相模トラフの地震
  "the Kanto earthquake of 1923's type": 大正型関東地震
  "the Tohoku earthquake of 2011's type": 東北地方太平洋沖型の地震
  off Miyagi: 宮城県沖の地震
  off northern Sanriku: 三陸沖北部の地震
  off Tokachi and Nemuro: 十勝沖・根室沖の地震
  off Tokachi: 十勝沖の地震
  off Nemuro: 根室沖の地震
  off Shikotan: 色丹島沖の地震
  off Etorofu: 択捉島沖の地震
  floating faults of the Kuril Trench: 千島海溝沿いの震源位置を特定しない地震
  the main active faults: 主要活断層帯
  the other active faults: その他の活断層
  unspecified faults of the Pacific plate: 太平洋プレートの震源断層を予め特定しにくい地震
  unspecified faults of the Philippine Sea plate: フィリピン海プレートの震源断層を予め特定しにくい地震
  "the Japan Trench's outer rise": 日本海溝の海溝軸外側の地震
  unspecified faults on land: 陸域の震源断層を予め特定しにくい地震
  unspecified faults off Urakawa: 浦河沖の震源断層を予め特定しにくい地震
  "unspecified faults of the Japan Sea's eastern margin": 日本海東縁部の震源断層を予め特定しにくい地震
  unspecified faults south of the Izu islands: 伊豆諸島以南の震源断層を予め特定しにくい地震
  unspecified faults near the Nansei islands: 南西諸島付近の震源断層を予め特定しにくい地震
  unspecified faults near Yonaguni: 与那国島付近の震源断層を予め特定しにくい地震

rule:
  # Of any column or key
  there must be at least one row: データが1行以上必要です
  "{column:word} is of type {type:word}": "{column}は{type:phrase}型である必要があります"
  text: 文字列
  number: 数値
  integer: 整数
  boolean: 真偽値
  time: 日時
  "{column:word} must have a value": "{column}には値が必要です"
  "{column:word} must not repeat": "{column}は重複できません"
  "no two rows may have the same {columns}": "{columns:phrase}がすべて同じ行は重複できません"
  "{column:word} must be one of {values}": "{column}は{values:names}のいずれかである必要があります"
  "{column:word} must be finite": "{column}は有限の値である必要があります"
  "{column:word} must be at least {low:number} and at most {high:number}": "{column}は{low}以上{high}以下である必要があります"
  "{column:word} must be above {low:number} and at most {high:number}": "{column}は{low}より大きく{high}以下である必要があります"
  "{column:word} must be at least {low:number}": "{column}は{low}以上である必要があります"
  "{column:word} must be above {low:number}": "{column}は{low}より大きい必要があります"
  "{column:word} must be at most {high:number}": "{column}は{high}以下である必要があります"
  "{column:word} must be a number, written like 1234.5": "{column}は1234.5のような数値で書く必要があります"
  "{rule} (for decimal commas, set 'decimal: comma')": "{rule:phrase}（小数点がカンマの場合は「decimal: comma」を指定）"
  "{column:word} must be a whole number": "{column}は整数である必要があります"
  "{column:word} must be true or false": "{column}はtrueかfalseである必要があります"
  "{column:word} must be a date or time, written like 2024-01-31 16:10 or 2024/1/31": "{column}は2024-01-31 16:10や2024/1/31のような日時で書く必要があります"
  "{column:word} must be a time of day, such as 6:05 or 24:10:30": "{column}は6:05や24:10:30のような時刻で書く必要があります"
  "{column:word} must have no unit": "{column}には単位を付けられません"
  "{column:word} must have no unit, or one that converts to {unit}": "{column}は単位なしか、{unit}に換算できる単位で書く必要があります"
  "{column:word} must have a unit, as other cells do, unless the header or 'units' says": "{column}は、見出しやunitsに単位がなければ、ほかのセルと同様に単位が必要です"
  "a unit in a cell of {column:word} must agree with that of its header or of 'units', {unit}": "{column}のセルの単位は、見出しまたはunitsの単位（{unit}）と一致する必要があります"
  "{column:word} must not fall as {along:word} rises": "{along}が増えるとき、{column}は減少できません"
  "{column:word} must not rise with {along:word}": "{along}が増えるとき、{column}は増加できません"
  "{column:word} must sum to 1": "{column}の合計は1である必要があります"
  "{column:word} must sum to 1 for each {columns}": "{column}の合計は、{columns:phrase}ごとに1である必要があります"
  "{column:word} can't exceed {other:word}": "{column}は{other}以下である必要があります"
  "{column:word} can't be below {other:word}": "{column}は{other}以上である必要があります"
  "{what} needs all of {columns}": "{what:phrase}には{columns:names}のすべてが必要です"
  a curve: 曲線
  a curve of derailment: 脱線の曲線
  a flow-speed curve: 交通量と速度の関係
  a pair of openings: 目開き量の組
  a place: 位置
  a power curve: べき乗型のリンクコスト関数
  a proportional response: 地震動強さに比例する応答
  a rectangle: 矩形断層
  a repair time: 復旧期間
  a service: 運行条件
  a washout curve: 流失の曲線
  "{first:word} and {rest}": "{first}、{rest:phrase}"
  # Of rows that are set aside
  a row must have a cell for each header: 各行には見出しと同じ数のセルが必要です
  "it has {count:number} cells where the header has {width:number}": "見出しは{width}列ですが、この行のセルは{count}個です。"
  "it has {count:number} cells where the header has {width:number}. Is there a '{mark}' inside a value?": "見出しは{width}列ですが、この行のセルは{count}個です。値の中に「{mark}」がないか確認してください。"
  It is a copy of an earlier row.: 前の行と同じ内容です。
  "Another row of this {column:word} is at fault.": "同じ{column}のほかの行に不備があります。"
  "Did you mean '{name}'?": "「{name}」の誤りではありませんか。"
  "'values' can map it to one of them.": valuesでいずれかの値に読み替えられます。
  Are longitude and latitude swapped?: 経度と緯度が逆になっていないか確認してください。
  "Depth is positive downwards, in km.": 深さは下向きを正とし、単位はkmです。
  "Is it in gal, or in percent of g?": 単位がgalや%gになっていないか確認してください。
  Is it in metres?: 単位がmになっていないか確認してください。
  Is it in per cent?: 百分率になっていないか確認してください。
  "Is it in {unit:word}?": "単位が{unit}になっていないか確認してください。"
  Is it of the natural log?: 自然対数の値になっていないか確認してください。
  "It is events a year, not a return period.": 再現期間ではなく、年あたりの発生回数です。
  "It must be on the JMA scale, which MMI is not.": 改正メルカリ震度（MMI）ではなく、気象庁の震度である必要があります。
  # Of particular tables
  geometry must be a line: 図形は線である必要があります
  geometry must be a point or a line: 図形は点か線である必要があります
  geometry must be a polygon or a point: 図形はポリゴンか点である必要があります
  "latitude must be from -90 to 90: longitude and latitude seem to be swapped": 緯度は-90〜90である必要があります。経度と緯度が逆のようです
  "coordinates must be degrees, unless 'crs' names their system": crsで座標系を指定しない場合、座標は度単位である必要があります
  a section has either presence or trains_per_day: 区間にはpresenceかtrains_per_dayの一方を与えます
  "a layer needs vs_m_s, or a type and an n_value above 0": 地層にはvs_m_sか、typeと正のn_valueが必要です
  "a profile's layers must be numbered with none missing": 地層の番号は欠番なく付ける必要があります
  "damage can't cost less than the survey, which its cost includes": 復旧費は調査費を含むため、調査費以上である必要があります
  "rank a can't begin before rank b": 被害ランクaの限界値は、ランクbの限界値以上である必要があります
  ceded and retained must add up to gross: 移転額と保有額の合計は損失額と一致する必要があります
  "either all of a structure's states have a repair time, or none has": 復旧期間は、構造物のすべての損傷レベルに与えるか、まったく与えないかのいずれかです
  a component needs either a curve or a structure: 要素にはフラジリティ曲線かstructureの一方が必要です
  a component needs days_median and days_beta: 要素にはdays_medianとdays_betaが必要です
  "a port's curves and times are built in, and must be left empty": 港湾の曲線と復旧期間は組み込みのため、空欄にする必要があります
  "a response factor multiplies an amplitude, which JMA intensity is not": 応答倍率は振幅に乗じるもので、計測震度には使えません
  "a vote can't be larger than its inputs": 多数決ゲートのしきい値は入力の数以下である必要があります
  a not gate has one input: NOTゲートの入力は1つです
  nothing is damaged at an intensity of 0: 地震動強さが0では損傷は生じません
  "a structure's states must be 1, 2, 3 and so on, with none missing": 損傷レベルは1、2、3…と欠番なく付ける必要があります
  the median must be on the scale of its measure: 中央値は、その地震動指標としてありうる値である必要があります
  "a structure's curves must be in one measure": 同じ構造物の曲線は、地震動指標をそろえる必要があります
  "a structure's states must share one measure": 同じ構造物の損傷レベルは、地震動指標をそろえる必要があります
  a curve must not rise with intensity: ハザード曲線は、地震動強さとともに増加できません
  "a point needs annual_rate, return_period_years, or probability with years": 各点にはannual_rate、return_period_years、またはprobabilityとyearsが必要です
  the intensity must be on the scale of its measure: 地震動強さは、その指標としてありうる値である必要があります
  a site must have one place: 同じ地点の位置は1つである必要があります
  a curve needs two points that have an intensity above 0 and a probability below 1: 曲線には、地震動強さが正で確率が1未満の点が2つ必要です
  "a curve must not repeat an intensity. Does 'site' or 'fractile' tell two curves apart?": 同じ曲線で地震動強さは重複できません。別の曲線はsiteかfractileで区別してください
  "a point's annual_rate, probability and return period must agree": 各点の年超過頻度、超過確率、再現期間は整合している必要があります
  an earthquake must not repeat: 同じ地震は重複できません
  "a cell needs a mesh_code or, if no cell has one, lon and lat; or all need polygons": 各メッシュにはmesh_codeが必要です。まったくない場合は、lonとlatか、すべてにポリゴンが必要です
  a cell needs a value in some measure: 各メッシュには、いずれかの指標の値が必要です
  a cell must not repeat: 同じメッシュは重複できません
  a station must not repeat: 同じ観測点は重複できません
  "intensity_class must be a JMA class, such as 4, 5-, 5弱 or 6+": intensity_classは4、5-、5弱、6+のような震度階級である必要があります
  a site must not repeat in a scenario: 同じシナリオで拠点は重複できません
  mesh_code must be a grid square of JIS X 0410: mesh_codeはJIS X 0410の地域メッシュコードである必要があります
  "the rectangle must stay below ground; lon, lat and depth_km give its centre": 矩形断層は地下に収まる必要があります。lon、lat、depth_kmはその中心です
  only SIM and XXX rows may lack a mean interval: 平均活動間隔を省略できるのはSIMとXXXの行だけです
  "the 50-year probability can't be below the 30-year one": 50年確率は30年確率以上である必要があります
  "the largest magnitude can't be below the smallest": 最大マグニチュードは最小マグニチュード以上である必要があります
  "amplification, or else avs30_m_s, must have a value": amplificationかavs30_m_sに値が必要です
  "a line can't have a station twice": 同じ路線で駅は重複できません
  "either all of a line's stations have a km, or none has": キロ程は、路線のすべての駅に与えるか、まったく与えないかのいずれかです
  "stations must be in order along the line, but this one's km is out of order": 駅は路線に沿った順に並べる必要がありますが、この駅のキロ程は順序が合いません
  "a structure needs from_km, or centre_km and length_m": 構造物には、from_km、またはcentre_kmとlength_mが必要です
  a structure needs to_km or length_m: 構造物には、to_kmかlength_mが必要です
  to_km must be beyond from_km: to_kmはfrom_kmより大きい必要があります
  "a line's kilometre ranges can't overlap": 同じ路線でキロ程の範囲は重複できません
  the track must have some length: 線路の延長は0より大きい必要があります
  "tunnels and bridges together can't be longer than the line": トンネルと橋梁の延長の合計は、路線延長以下である必要があります
  "viaduct_m can't exceed bridge_m, since bridges include viaducts": 橋梁は高架橋を含むため、viaduct_mはbridge_m以下である必要があります
  "each of a structure's states must have a severity of its own": 同じ構造物の損傷レベルには、それぞれ異なるseverityが必要です
  "median must not fall with severity, but a milder state's is higher": 中央値は損傷が重いほど小さくできませんが、より軽い損傷レベルの方が大きくなっています
  "loss per metre must not fall with severity, but a milder state's is higher": 1 mあたりの損失額は損傷が重いほど小さくできませんが、より軽い損傷レベルの方が大きくなっています
  "a place has figures if it is joined, and only then": 評価値をもつのは、拠点につながっている集落だけです
  only a bridge can have a washout curve: 流失の曲線を与えられるのは橋梁だけです
  the road must have some length: 道路の延長は0より大きい必要があります
  "a road needs capacity_veh_day, lanes or width_m": 道路にはcapacity_veh_day、lanes、width_mのいずれかが必要です
  a bridge must not repeat at one place: 同じ位置で橋梁は重複できません
  "a closure needs lon and lat, or a geometry": 通行止めにはlonとlatか、図形が必要です
  "a closure can't end before it starts": 解除日時は開始日時以降である必要があります
  "a closure can't be last seen before it starts": 最後に確認された日時は開始日時以降である必要があります
  "a closure can't be last seen before it is first": 最後に確認された日時は、最初に確認された日時以降である必要があります
  "a closure can't be seen after it has ended": 最後に確認された日時は解除日時以前である必要があります
  "a closure can't be known to have ended before it starts": 解除が確認された日時は開始日時以降である必要があります
  "a closure can't last over 50 years; leave reopened_at empty if it has not ended": 通行止め期間は50年以下である必要があります。未解除の場合はreopened_atを空欄にしてください
  "series count different things, so 'where' must keep one": 系列ごとに数える対象が異なるため、whereで1つに絞る必要があります
  a count needs counted_at or day: 件数にはcounted_atかdayが必要です
  a time must not repeat: 同じ時点は重複できません
  "a link needs either b and power, or the three speeds": リンクにはbとpowerか、3つの速度の一方が必要です
  "a link needs free_flow_min, or length_km with the speeds": リンクにはfree_flow_minか、length_kmと速度が必要です
  speed must not rise with flow: 速度は交通量とともに増加できません
  "signals need their number, cycle_s and green_share": 信号には、その数とcycle_s、green_shareが必要です
  "cost can't exceed the budget": 費用は予算以下である必要があります
