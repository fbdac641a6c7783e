# The Japanese of each English phrase of the report's code.
What if: 条件を変えた場合
Sensitivity: 感度分析
"{figure} of {subject} ({step})": "{subject}の{figure}（{step}）"
"In the variant “{name}”, no headline figure moves.": 比較ケース「{name}」では、主要な数値は変わりません。
"In the variant “{name}”, {figure} is {value}: a difference of {difference}, or {change}.": 比較ケース「{name}」では、{figure}は{value}となり、基本ケースとの差は{difference}（{change}）です。
"* This error ignores that the draws are the same, and is overstated.": "* この誤差は同じ乱数を用いたことを考慮しておらず、過大です。"
The variant “{name}”: 比較ケース「{name}」
Base: 基本ケース
In the variant: 比較ケース
Difference: 差
"Over the logic tree, {figure} has a weighted mean of {mean}, and runs from {least} to {greatest}.": ロジックツリー全体では、{figure}の重み付き平均は{mean}、範囲は{least}〜{greatest}です。
Weighted mean: 重み付き平均
Least: 最小
Greatest: 最大
Logic tree: ロジックツリー
"Weights: {weights}. The mean of a value at risk is not that of the branches pooled.": 重み：{weights}。VaRの平均は、全分岐を合わせた分布のVaRとは異なります。
Each input is varied alone, by a stated amount, on the same draws.: 同じ乱数を用い、入力を一つずつ所定の幅で変化させました。
"These cases could not all be computed: {cases}.": 次のケースは、一部または全部を計算できませんでした：{cases}。
The other figures of {step}: "{step}のその他の数値"
"Its errors cover sampling alone: sensitivity to the inputs has not been run.": 誤差は標本誤差のみです。入力に対する感度分析は実施していません。
None of the inputs that were varied moves its figures.: 変化させたどの入力も、この数値に影響しません。
"With only one input varied ({input}), {figure} runs from {least} to {greatest}.": "{input}だけを変化させると、{figure}は{least}〜{greatest}の範囲で変わります。"
"With {count} inputs varied one at a time, {figure} runs from {least} to {greatest}. What moves it most: {input}.": 入力{count}種類を一つずつ変化させると、{figure}は{least}〜{greatest}の範囲で変わります。最も影響が大きいのは{input}です。
Input: 入力
Varied by: 変化の幅
Lower input: 入力を下げた場合
Higher input: 入力を上げた場合
The other choice: もう一方の設定
None: なし
Chosen: 選定された対策
Cases that change it: 選定が変わるケース
Chosen in every case: 全ケースで選定される対策
Does the recommendation hold?: 推奨案の頑健性
The recommendation for {what} is the same in every case.: "{what}の推奨案は、すべてのケースで同じです。"
"The recommendation for {what} changes in {count} of {cases} cases. Chosen in every case: {works}.": "{what}の推奨案は、{cases}ケース中{count}ケースで変わります。全ケースで選定される対策：{works}。"
"Why {figure} moved: {parts}.": "{figure}の変化の内訳：{parts}。"
Why they moved: 変化の要因分解
A cause's part is what it alone does to the earlier run.: 各要因の寄与は、前回の計算にその要因だけを反映した場合の変化です。
The sources that moved them: 変化に寄与した震源
Its part: 寄与
The numbers: 数値を見る
Earthquake risk: 地震リスク
Figures are rounded to three digits. ± is the standard error of sampling, where it is over 2%. It leaves out the uncertainty of the inputs, which is usually far greater.:
  数値は有効数字3桁に丸めています。±は標本誤差（標準誤差）で、2%を超える場合に示します。入力の不確かさは含まれず、通常はそちらの方がはるかに大きい点に注意してください。
"{title} ({unit})": "{title}（{unit}）"
"The first {shown:,} of {count:,} rows; the warehouse has them all.":
  "全{count:,}行のうち先頭の{shown:,}行です。すべての行はウェアハウスにあります。"
"{title}: the top {shown} of {count:,}": "{title}（{count:,}件中の上位{shown}件）"
"{of}: {shown} of {count:,} are drawn; the warehouse has them all.":
  "{of}：{count:,}件のうち{shown}件を図示しています。すべてはウェアハウスにあります。"
Data: データ
Curve: 曲線
Lower end: 下限
Upper end: 上限
Bands are two standard errors of sampling.: 帯は標本誤差（標準誤差）の2倍です。
# Railway lines
Repairs to {km} km of track are expected to cost {loss} a year.:
  線路{km} kmの復旧費の期待値は、年間{loss}です。
"Each year there is at most a {chance} chance of any repairs. In the worst {chance} of years, they cost {tail} on average.":
  "復旧費が生じる確率は、毎年{chance}以下です。最悪の{chance}の年の復旧費は、平均{tail}です。"
"Each year there is at most a {chance} chance of repairs that cost more than {loss}. In the worst {chance} of years, they cost {tail} on average.":
  "復旧費が{loss}を超える地震が起こる確率は、毎年{chance}以下です。最悪の{chance}の年の復旧費は、平均{tail}です。"
The largest source, “{source}”, causes {share} of the expected loss.:
  最も影響の大きい震源は「{source}」で、期待損失の{share}を占めます。
The costliest line, “{line}”, bears {share}.: 損失が最大の路線は「{line}」で、全体の{share}です。
Expected and tail loss: 期待損失とテール損失
Line: 路線
All lines: 全路線
Lines, by loss: 路線（損失の大きい順）
Expected loss a year: 年間期待損失
Confidence: 信頼水準
Value at risk: VaR
Tail value at risk: テールVaR
Risk curves: リスクカーブ
Return period (years): 再現期間（年）
Loss in one earthquake: 1回の地震による損失
The mean curve is the one to price from. Bands are two standard errors of sampling.:
  料率の算定には平均の曲線を使います。帯は標本誤差（標準誤差）の2倍です。
Mean risk curve of each line: 路線別の平均リスクカーブ
Where the loss is: 損失の分布
Letters mark the start of each line.: 記号は各路線の起点です。
Loss along the line: 路線に沿った損失
"A long line is averaged over stretches, and branches are not shown.": "長い路線は区間ごとに平均しています。支線は示していません。"
Distance along the line (km): 起点からの距離（km）
Expected loss a year per km: 1 kmあたりの年間期待損失
Sources of the loss: 震源別の損失
Source: 震源
Share: 割合
# Roads
"Under “{shaking}”, the chance that the route “{route}” falls below {share} of its capacity is {chance}. Counting no interruption as 0, the expected wait is {days} days; nine times in ten it is {p90} days or less.":
  "「{shaking}」では、経路「{route}」の交通容量が{chance}の確率で平常時の{share}を下回ります。下回らない場合を0日とした回復までの期待日数は{days}日で、90%の確率で{p90}日以内です。"
"The bottleneck is the link “{link}”: keeping it open would save {days} days.":
  ボトルネックはリンク「{link}」で、通行止めを防げば{days}日短縮できます。
Time until each route is usable: 経路が使えるまでの日数
Route: 経路
Routes, by wait: 経路（日数の長い順）
What counts as usable: 回復の基準
Chance of interruption: 途絶する確率
Expected days: 期待日数
Median days: 日数の中央値
Days, nine times in ten: 日数の90%値
Critical links of the route “{route}”: 経路「{route}」の重要リンク
Roads: 道路
Link: リンク
Critical links, by rank: 重要リンク（番号は順位）
Days saved if it could not stop: 止まらない場合の短縮日数
Chance of closure: 通行止めの確率
Expected days closed: 通行止めの期待日数
No single link would hasten recovery.: 単独で回復を早めるリンクはありません。
The route runs from A to B.: 経路はAからBまでです。
Limits: 容量の基準
"{share} of normal capacity": 平常時の容量の{share}
Recovery of the route “{route}”: 経路「{route}」の回復
Days after the earthquake: 地震後の日数
Chance that it is usable: 使える確率
Each day that “{route}” is closed costs road users {cost}.:
  "「{route}」が通行止めになると、道路利用者の損失は1日あたり{cost}です。"
Users' loss for a day closed: 通行止め1日あたりの利用者損失
# Downtime
In the scenario “{scenario}”, “{top}” is expected to stop for {days} days.:
  シナリオ「{scenario}」での「{top}」の期待停止日数は{days}日です。
"In the joint simulation it is {days} days.":
  "同時シミュレーションでは{days}日です。"
"The bottleneck is “{node}”: if it could not stop, {days} days would be saved.":
  ボトルネックは「{node}」で、これが止まらなければ{days}日短縮できます。
"If “{scenario}” is sure to come, the best plan is: {plan}.":
  "「{scenario}」が必ず起こるとした場合、総費用が最小の対策案は「{plan}」です。"
"In “{scenario}”, the plan with the fewest days stopped is: {plan}.": 「{scenario}」で停止日数が最小の対策案は「{plan}」です。
It is also the cheapest that meets the recovery target.: これは復旧目標を満たす最も安い案でもあります。
It costs {cost}, and leaves {days} days.: 費用は{cost}で、停止は{days}日になります。
It leaves {days} days.: 停止は{days}日になります。
"In “{scenario}”, no plan that was tried meets the target.": 「{scenario}」では、評価した対策案のいずれも復旧目標を満たしません。
Plans were searched, so a better one may exist.: 全数評価ではなく探索によるため、より良い案がある可能性があります。
Over all earthquakes, with no measure taken, it stops for {days} days a year.:
  すべての地震を考えると、無対策での期待停止日数は年間{days}日です。
That is a loss of {loss} a year.: 損失にして年間{loss}です。
Scenarios, by days: シナリオ（停止の長い順）
Plan: 対策案
Plans: 対策案
No measure: 無対策
Recovery by plan: 対策案別の復旧曲線
Chance that it is running: 稼働している確率
What stops it: 停止の原因
Stops if any stops: いずれかの停止で停止
Stops if all stop: すべての停止で停止
Stops if {k} stop: "{k}個以上の停止で停止"
"Bottleneck {rank:.0f}": "ボトルネック{rank:.0f}位"
"{days} days": "{days}日"
Saves {days} days: 短縮効果{days}日
As above: 上記と同じ
"{count:,} more": "ほか{count:,}件"
Days are the expected time stopped, with no measure taken. A bottleneck's saving is what the whole would gain if it could not stop.:
  日数は無対策での期待停止日数です。短縮効果は、その要素が止まらない場合に全体の停止が減る日数です。
Cost against days stopped: 対策費と停止日数
Cost: 費用
Expected days stopped: 期待停止日数
Cost with expected loss: 費用と期待損失の合計
Frontier: 効率的フロンティア
Other plans: その他の案
"Yes": 該当
On the frontier, nothing as cheap stops for less.: フロンティア上の案には、同じ費用以下で停止がより短い案がありません。
Way of choosing: 選び方
Chance of meeting the target: 目標を満たす確率
Stoppage by intensity, with no measure taken: 無対策での外力の強さと停止
"Over {days:g} days": "{days:g}日超"
Chance of stopping for longer: 停止がそれより長くなる確率
Stoppage over all earthquakes: すべての地震による停止
Days stopped: 停止日数
Days stopped a year: 年間期待停止日数
Chance each year of a longer one: 年超過確率
The probability of “{gate}” is {chance}.: "「{gate}」の発生確率は{chance}です。"
It is most sensitive to “{event}”.: 最も影響の大きい事象は「{event}」です。
The events that matter most: 重要度の高い事象
Event: 事象
Birnbaum importance: Birnbaum重要度
Probability: 確率
"Nothing after day {day:g} is counted.":
  "{day:g}日目より後の停止は数えていません。"
# Derailment, viaducts and sewers
"Hazard curve used: {name}.": 使用したハザード曲線：{name}。
In a year, {count} derailments and {deaths} deaths are expected.:
  年間の期待値は、脱線が{count}件、死者が{deaths}人です。
The route “{route}” is closed for {days} days a year.: 経路「{route}」の通行止めの期待日数は年間{days}日です。
"The greatest risk is at “{asset}”: {loss} a year.": リスクが最大の施設は「{asset}」で、年間{loss}です。
"The retrofit with the best return is “{name}”: for {cost} it avoids {avoided} of risk, {ratio} times its cost.":
  費用対効果が最も高い補強は「{name}」です。費用{cost}でリスクを{avoided}減らし、費用便益比は{ratio}です。
Done throughout, none pays for itself.: 対象の全施設に行う場合、費用に見合う補強はありません。
"Assets are taken to suffer together: rare losses are high, and frequent ones low.":
  "全施設が同時に被災するとしているため、まれな損失は過大に、頻繁な損失は過小になります。"
Life-cycle risk: ライフサイクルリスク
Risk by asset: 施設別のリスク
Risk by kind of loss: 損失の種類別のリスク
Risk by group: グループ別のリスク
Risk under each hazard curve: ハザード曲線別のリスク
Asset: 施設
Group: グループ
Groups, by loss: グループ（損失の大きい順）
All: 全体
Kind of loss: 損失の種類
Expected loss a year per m: 1 mあたりの年間期待損失
Each is for one pier, as if it stood alone.: いずれも橋脚1基を単独で評価した値です。
Fractiles: フラクタイル
Retrofits, asset by asset: 施設ごとの補強の順位
Retrofits, done throughout: 対象の全施設に行う場合の補強の順位
Retrofit: 補強
Rank: 順位
Risk avoided: リスクの低減額
Risk avoided over cost: 費用便益比
Above 1, a retrofit pays for itself.: 1を超える補強は費用に見合います。
# Cover
"The cheapest alternative to keeping the risk is “{name}”, at {cost} a year in all. The worst {share} of years then average {tail}.":
  "リスクの保有以外で最も安い選択肢は「{name}」で、総費用は年間{cost}、最悪の{share}の年の保有損失は平均{tail}です。"
"The safest is “{name}”: {cost} a year; those years average {tail}.":
  "保有損失が最も小さいのは「{name}」で、総費用は年間{cost}、同じ割合の最悪の年の保有損失は平均{tail}です。"
Keep the risk: リスクを保有
The options: 選択肢の比較
Option: 選択肢
Options: 選択肢
Expected loss kept: 保有する期待損失
Premiums: 保険料
Works: 対策費
Total cost a year: 年間の総費用
"Mean loss kept in the worst {share} of years":
  "最悪の{share}の年の平均保有損失"
Cost against tail loss: 総費用とテール損失
Lower and to the left is better.: 左下ほど有利です。
A year's loss that is kept: 年間の保有損失
Loss before any cover: 保険を考えない損失
Loss: 損失
The price of each cover: 補償ごとの保険料
Cover: 補償
Premium: 保険料
Chance a year that it pays: 支払いの年確率
"Chance a year that it reaches its limit":
  限度額に達する年確率
Basis risk of the parametric covers: パラメトリック型のベーシスリスク
It pays: 支払い
Chance a year: 年確率
By, on average: 平均の差額
"Expected for reinstatements":
  "復元保険料の期待値"
# Fitted models
"{road}, {cause}: fitted to {count} closures, the median is {days} days.":
  "{road}（{cause}）：通行止め{count}件から推定した期間の中央値は{days}日です。"
Closures by shaking: 地震動による通行止め
Closures by tsunami: 津波による通行止め
Closures per km: 1 kmあたりの通行止め箇所数
Share of flooded road closed: 浸水区間の通行止め率
Points are the records, and lines the model.: 点は実績、線はモデルです。
Points are the records, with {level} intervals, and lines the model.:
  点は実績とその{level}信頼区間、線はモデルです。
Points are the records, and lines the model, with the {level} interval of its median.:
  点は実績、線はモデル、帯は中央値の{level}信頼区間です。
Time closed: 通行止め期間
"Time closed: {cause}": 通行止め期間（{cause}）
Days closed: 通行止め日数
Share reopened: 解除された割合
Class of road: 道路種別
Cause: 原因
Band: 区分
Records: 件数
Basis: 根拠
Mean of ln days: 日数の対数平均
Its standard deviation: 対数標準偏差
Its interval: 信頼区間
"{low} to {high}": "{low}～{high}"
"{measure} at which half of “{structure}” are damaged: {median}.":
  "「{structure}」の半数が被害を受ける{measure}は{median}です。"
Fragility of “{structure}”: "「{structure}」のフラジリティ曲線"
Chance of reaching the state: その被害状態以上になる確率
Points are the survey, with {level} intervals. Bands show that of the median.:
  点は調査結果とその{level}信頼区間、帯は中央値の信頼区間です。
Points are computed from the responses at each level, and have no intervals.:
  点は各レベルの応答から計算した値で、信頼区間はありません。
Fitted parameters: 推定したパラメータ
Structure: 構造物
Structures: 構造物
State: 被害状態
State {state}: 被害状態{state}
Median: 中央値
Loss per metre of track: 線路1 mあたりの損失
Weighted by length: 延長による加重平均
Expected loss per m: 1 mあたりの期待損失
These follow from the damage states given, and so have no intervals.:
  与えた被害状態から定まる曲線のため、信頼区間はありません。
Hazard curves: ハザード曲線
Times a year that it is exceeded: 年超過頻度（回/年）
Sites, from the worst: 地点（厳しい順）
Mean: 平均
Fractile {name}: フラクタイル{name}
# What moved
What moved: 前回からの変化
This run is held for review. Its figures have not been published.:
  この実行は確認のため保留中です。数値はまだ公開されていません。
This is an earlier run. The latest published is run {run}.:
  これは過去の実行です。公開中の最新は実行{run}です。
A later run, {run}, failed. These figures may be out of date.:
  この後の実行{run}は失敗しました。数値が最新でない可能性があります。
A later run, {run}, is held for review. These figures may be out of date.:
  この後の実行{run}は保留中です。数値が最新でない可能性があります。
There is no earlier published run to compare with.: 比較できる公開済みの実行はありません。
Nothing has moved since run {run}.: 実行{run}からの変化はありません。
No headline figure has moved since run {run}, of {date}.:
  実行{run}（{date}）から、主要な数値に変化はありません。
"Headline figures that moved since run {run}, of {date}: {count}.":
  実行{run}（{date}）から、主要な数値のうち{count}件が変化しました。
"What changed: {causes}.": 変更されたもの：{causes}。
"{figure} of {subject} ({step}) went from {before} to {after} ({change}).":
  "{subject}（{step}）の{figure}は、{before}から{after}になりました（{change}）。"
The threshold {name} was crossed.: しきい値「{name}」を超えました。
Headline figures: 主要な数値
Figure: 項目
Value: 値
Run {run}: 実行{run}
Change: 変化
Sampling error: 標本誤差
What changed: 変更されたもの
"Others that are new or gone: {count}.":
  "ほかに、追加または削除された数値が{count}件あります。"
# Audit
Audit: 監査
"Files read: {files}. Rows set aside: {rows}. Assumptions: {assumptions}. Warnings, to read before relying on these figures: {warnings}.":
  読み込んだファイルは{files}件、除外した行は{rows}行、仮定は{assumptions}件です。数値を使う前に確認すべき警告は{warnings}件です。
Warnings: 警告
'Other warnings behind these figures: {count}.': この数値に関係するその他の警告：{count}件。
Left out: 対象外
Assumed: 仮定
Any passage: 通行の可否
? 'Under “{shaking}”, the chance that nothing gets through on the route “{route}” is {chance}. Counting no interruption as 0, the expected wait is {days} days; nine times in ten it is {p90} days or less.'
: 「{shaking}」では、経路「{route}」が{chance}の確率で完全に途絶します。途絶しない場合を0日とした回復までの期待日数は{days}日で、90%の確率で{p90}日以内です。
Assumptions: 仮定
Rows set aside: 除外した行
Checks not met, whose rows were set aside: 不合格の検査（該当する行は除外）
"Data contracts: {met:,} of {count:,} checks met": "データ検査：{count:,}件中{met:,}件が合格"
Which step rests on which: ステップの依存関係
Datasets: データセット
Models: モデル
Analyses: 解析
Step: ステップ
Kind: 種類
Reads: 入力
Fingerprint: フィンガープリント
Files: ファイル
File: ファイル
Row: 行
Rows: 行数
Reason: 理由
Rule: 規則
Checks: 検査数
Met: 合格
Start of its SHA-256: SHA-256の先頭
Bytes: バイト数
Licence: ライセンス
"Made by Quakeline {version}, with the seed {seed}. To recompute it from the archived inputs: quakeline verify STUDY {run}":
  Quakeline {version}、乱数シード{seed}で計算しました。保存した入力から再計算するコマンド：quakeline verify STUDY {run}
"The expected loss is {loss} a year, or {life} over {years} years, discounted at {rate}. Once in {period} years an earthquake costs {tail} or more.":
  "年間期待損失は{loss}、割引率{rate}での{years}年間の合計は{life}です。{period}年に1回、{tail}以上の損失となる地震が起こります。"
"That is if all assets suffer together.": "これは全施設が同時に被災するとした場合の値です。"
"Assets are added draw by draw.": "各施設の損失を試行ごとに合計しています。"
"Under “{shaking}”, the loss is {mean} on average.":
  "「{shaking}」による損失は平均で{mean}です。"
"Eight times in ten it is between {low} and {high}.":
  "80%の確率で{low}から{high}の間に収まります。"
"The chance of no damage at all is {chance}.": "まったく被害がない確率は{chance}です。"
"Loss in this earthquake": "この地震による損失"
"Subject": "対象"
"10% point": "10%値"
"90% point": "90%値"
"Chance of no damage": "無被害の確率"
"Losses are added draw by draw, so the points of the whole are not the sums of the parts'.":
  "損失は試行ごとに合計するため、全体のパーセント値は各対象の値の和にはなりません。"
"What is likeliest to be damaged": "被害を受けやすい施設"
"Chance of damage": "被害確率"
"Chance of damage in a year": "年間の被害確率"
"From the state": "対象とする被害（これ以上）"
"For track or a row of piers, it is the chance for each unit.":
  "線路や複数の橋脚については、1単位あたりの確率です。"
"Together, {analyses} are expected to lose {mean} a year. Each year there is at most a 1% chance of an earthquake that costs more than {loss}.":
  "{analyses}を合わせた年間期待損失は{mean}です。損失が{loss}を超える地震が起こる確率は、年1%以下です。"
"Exceeded with 1% a year": "年超過確率1%の損失"
"Exceeded with 0.1% a year": "年超過確率0.1%の損失"
"Analyses, by loss": "解析（損失の大きい順）"
"How often each route fails": "各経路が途絶する頻度"
"Interruptions a year": "年間の途絶回数"
"Days lost a year": "年間の途絶日数"
"Interruptions of the route “{route}”": "経路「{route}」の途絶"
"Chance in a year of a longer interruption": "これより長く途絶する年間確率"
"Days saved a year if it could not close": "通行止めにならない場合の年間短縮日数"
"Over all earthquakes, the route “{route}” ({needed}) is interrupted {count} times a year, for {days} days a year on average.":
  "すべての地震を考えると、経路「{route}」（{needed}）は年{count}回途絶し、その日数は年平均{days}日です。"
"The bottleneck is the link “{link}”: keeping it open would save {days} days a year.":
  "ボトルネックはリンク「{link}」で、通行を確保できれば年{days}日短縮できます。"
"From the library: {entry}, in “{name}”":
  "ライブラリの出典：{entry}（{name}で使用）"
? Tail loss is the mean in the worst {chance} of years, of repairs and of what stops lose together. With no works it is {loss}.
: テール損失は、損失の大きい上位{chance}の年における復旧費と停止による損失の合計の平均です。無対策では{loss}です。
None of the retrofits would lessen the loss.: 損失を減らす補強はありません。
Works are chosen for the money that they save over all earthquakes, so a larger budget may save fewer days in one of them.: 工事は全地震に対する損失の低減額で選ぶため、予算を増やしても個々の地震での短縮日数は減ることがあります。
'{budget} is too little for any works that pay for themselves. {enough} would buy some.': 予算{budget}では、便益が費用を上回る工事には足りません。{enough}あれば実施できます。
All of the saving comes from shorter stops.: この低減額は、すべて停止期間の短縮によるものです。
Of the saving, {part} comes from shorter stops, and the rest from repairs.: この低減額のうち{part}は停止期間の短縮、残りは復旧費の低減によるものです。
Their fares leave out through passengers.: 区間別の減収額には、通過旅客の分を含みません。

# By the key of each label of a headline. Keys that are not here are looked for in terms.yaml.
"Plans to choose from, if this earthquake is sure to come": "対策案の比較（この地震が必ず起こる場合）"
"In “{scenario}”, the cheapest plan that meets the target is: {plan}.": "「{scenario}」で復旧目標を満たす最も安い案は「{plan}」です。"
"Over all earthquakes, no plan that was tried meets the target.": "全地震を考慮すると、評価した案はいずれも復旧目標を満たしません。"
"Over all earthquakes, the plan of least annual cost is: {plan}.": "全地震を考慮すると、年間総費用が最小の案は「{plan}」です。"
"Over all earthquakes, the cheapest plan that meets the target is: {plan}.": "全地震を考慮すると、復旧目標を満たす最も安い案は「{plan}」です。"
"Over all earthquakes it costs {cost} a year, and saves {saving} a year.": "全地震を考慮すると、費用は年{cost}、損失の低減は年{saving}です。"
"Cost a year": "年間費用"
"Saving a year": "年間の損失低減額"
"Chance each year of missing the target": "目標を超える年確率"
"Plans over all earthquakes": "対策案の比較（全地震）"
"Budget": "予算"
"Budgets": "予算"
"Benefit over cost": "費用便益比"
"The programme for each budget": "予算ごとの対策計画"
"Days saved a year": "年間の短縮日数"
"Tail loss that remains": "対策後のテール損失"
"Programmes were searched. The widest margin is at a budget of {budget}: the net benefit is {net}, and the best programme's is at most {gap} more.": "計画は探索で求めました。最適解との差が最も大きくなりうるのは予算{budget}の場合で、純便益{net}に対して差は最大{gap}です。"
"Saving against budget": "予算と損失低減額"
"The study's budgets": "指定した予算"
"The curve levels off where no further work pays for itself.": "便益が費用を上回る工事がなくなると、曲線は横ばいになります。"
"With no works": "対策前"
"With the works": "対策後"
"Earthquake": "地震"
"Days stopped in named earthquakes": "想定地震での運休日数"
"Where": "対象"
"Work": "工事"
"Length (m)": "延長（m）"
"The works for a budget of {budget}": "予算{budget}で行う工事"
"With {budget}, we found no works that pay for themselves.": "予算{budget}の範囲では、便益が費用を上回る工事は見つかりませんでした。"
"{place} ({work})": "{place}（{work}）"
"and {count:,} more": "ほか{count:,}件"
"With {budget}, do these works: {works}.": "予算{budget}で行うべき工事は、{works}です。"
"They cost {cost} and save {saving} a year. Over {years} years, discounted at {rate}, that is {ratio} times their cost.": "工事費は{cost}、損失の低減は年{saving}で、評価期間{years}年・割引率{rate}での費用便益比は{ratio}です。"
"In “{scenario}” they save {saved} of the {days} days for which {line} would stop with unlimited crews.": "「{scenario}」では、作業班に制限がない場合の{line}の運休{days}日のうち{saved}日を短縮します。"
"In “{scenario}” they save {saved} of the {days} days for which {line} would stop.": "「{scenario}」では、{line}の運休{days}日のうち{saved}日を短縮します。"
"Stretch": "駅間"
"Loss by stretch": "駅間ごとの損失"
"Chance of a stop in a year": "運休の年確率"
"Chance of a stop": "運休の確率"
"Fares lost a year": "年間の運輸収入の減少"
"Fares lost": "運輸収入の減少"
"Days with unlimited crews": "作業班に制限がない場合の日数"
"How long each line stops": "路線ごとの運休"
"How long each stretch stops": "駅間ごとの運休"
"Stretches stop at the same time, so their days don't add up to the line's.": "各駅間は同時に運休するため、日数を合計しても路線の日数にはなりません。"
"{line} stops with a chance of {chance}, for {days} days on average.": "{line}が運休する確率は{chance}、運休日数の期待値は{days}日です。"
"{line} stops with a chance of {chance} each year, for {days} days a year on average.": "{line}が1年のうちに運休する確率は{chance}、運休日数の期待値は年{days}日です。"
"Of the {count} lines, {line} stops longest.": "{count}路線のうち、運休が最も長いのは{line}です。"
"Stops on all the lines lose {fares} in fares.": "全路線の運休による運輸収入の減少は{fares}です。"
"Stops on all the lines lose {fares} a year in fares.": "全路線の運休による運輸収入の減少は年{fares}です。"
"That loses {fares} in fares.": "運輸収入の減少は{fares}です。"
"That is if every repair has a crew at once.": "すべての復旧工事に同時に着手できる場合の値です。"
"With unlimited crews it would be {days} days.": "作業班に制限がなければ{days}日です。"
"From (km)": "起点（km）"
"To (km)": "終点（km）"
"Number of works": "工事件数"
"{rank} (tied)": "{rank}（同順位）"
"Saved if it could not close ({unit})": "通行止めを防いだ場合の短縮（{unit}）"
"Length (km)": "延長（km）"
"Savings don't add up. Ranks that the draws can't tell apart are tied.": "効果は足し合わせられません。標本誤差の範囲で区別できないものは同順位としています。"
"{of}: the critical stretches between junctions": "{of}：重要な区間（交差点間）"
"{of}: the critical roads, each as a whole": "{of}：重要な路線（路線全体）"
"{of}: the critical links": "{of}：重要なリンク"
"Place": "集落"
"Population": "人口"
"Chance in a year of being cut off": "1年間の孤立確率"
"Chance of being cut off": "孤立確率"
"Days cut off a year": "年間の孤立日数"
"Expected days cut off": "孤立日数の期待値"
"Nearest road": "最寄りの道路"
"Places at risk of being cut off": "孤立のおそれがある集落"
"The most critical stretches": "特に重要な区間"
"Numbers are ranks, by days cut off times population where it is given. H is a hub.": "数字は孤立日数（人口があれば人口を乗じた値）の順位、Hは拠点です。"
"People still cut off": "孤立が続く人数"
"Places still cut off": "孤立が続く集落数"
"Isolation": "孤立"
"In no draw was a place that is joined to a hub cut off.": "拠点につながっている集落は、どの試行でも孤立しませんでした。"
"{place} is cut off with a chance of {chance}. Counting 0 days if it is not, the expected time is {days} days.": "{place}の孤立確率は{chance}、孤立日数の期待値は{days}日です。"
"{place} is cut off with a chance of {chance} each year, for {days} days a year over all years.": "{place}が1年のうちに孤立する確率は{chance}、孤立日数の期待値は年{days}日です。"
"The most critical stretch is “{name}”: keeping it open would save {saved} {unit}.": "最も重要な区間は「{name}」で、通行を確保できれば孤立を{saved}{unit}減らせます。"
"The draws can't tell it from the next.": "次点との差は標本誤差の範囲内です。"
"Hub": "拠点"
"Not assessed, and not known to be safe": "評価できなかった地点（安全という意味ではありません）"
"Place or hub": "区分"
"Why": "理由"
"Distance to it (m)": "道路までの距離（m）"
"Saved ({unit})": "短縮（{unit}）"
"Short of the best, by our estimate": "最適案との差（推定）"
"Short of the best, at most": "最適案との差（上限）"
"Savings don't add up, so programmes are searched and then evaluated whole. No programme can save more than all the works together, which gives the last column.": "効果は足し合わせられないため、対策の組合せを探索し、全体で評価しています。上限は、すべての対策を実施した場合の効果との差です。"
"With {budget}, we found no works that save any days.": "予算{budget}では、日数を短縮できる対策は見つかりませんでした。"
"They cost {cost}, and save {saved} of {days} {unit}.": "費用は{cost}で、{days}{unit}のうち{saved}を減らせます。"
"With {count} crews, {days} {unit} are lost, against {least} with a crew for every job. One more crew would save {saved}. Their order: {order}.": "作業班が{count}班のとき影響は{days}{unit}で、班数に制限がなければ{least}です。1班増やすと{saved}{unit}減ります。着手順は「{order}」です。"
"Lost ({unit})": "影響（{unit}）"
"Crews": "作業班数"
"Saved by the last crew added": "最後の1班による短縮"
"What each crew saves": "作業班を増やす効果"
"Where crews go first": "優先して啓開する区間"
"Bridge": "橋梁"
"Closures a year": "年間の通行止め回数"
"Bridges, by their risk of closing": "通行止めのおそれが大きい橋梁"
"Distance to the nearest road (m)": "最寄りの道路までの距離（m）"
"Bridges on no road, and not known to be safe": "道路に対応づけられなかった橋梁（安全という意味ではありません）"
"Places, by their risk of being cut off": "集落ごとの孤立リスク"
"Days saved against budget": "予算と短縮日数"
"Road with no way round (km)": "迂回路のない延長（km）"

# After a real earthquake
"Roads are taken to close one place at a time. Where landslides or a tsunami close many together, as on Noto in 2024, more are cut off and for longer.": "通行止めは箇所ごとに別々に起こるものとしています。2024年の能登半島のように土砂崩れや津波で多くの箇所が同時に塞がる場合、孤立はこれより多く、長くなります。"
"What else these figures leave out or assume is with the answers below.": "このほかに考慮していない事項と仮定は、下の「結果の一覧」にあります。"
"After the earthquake": "地震直後の推定"
"{subject}: nothing that is still to be inspected has a chance of damage of 0.1%.": "{subject}：未点検の対象に、被害の確率が0.1%以上のものはありません。"
"Probably cut off: {names}.": "孤立している可能性が高い地点：{names}。"
"Probably stopped: {names}.": "停止している可能性が高いもの：{names}。"
"No place is probably cut off. The likeliest is {name} ({chance}).": "孤立の確率が50%以上の地点はありません。最も高いのは{name}（{chance}）です。"
"Nothing is probably stopped. The likeliest is {name} ({chance}).": "停止の確率が50%以上のものはありません。最も高いのは{name}（{chance}）です。"
"No cost is estimated for {names}. Roads need “cost_per_closure”, and a plant “loss_per_day”.": "{names}の費用は推定していません。道路には「cost_per_closure」、工場には「loss_per_day」が必要です。"
"day {day}": "{day}日後"
"{date} ({day})": "{date}（{day}）"
"What": "対象"
"Its worst part": "最も懸念される箇所"
"JMA intensity (10% to 90%)": "計測震度（10%〜90%）"
"Where to go first: {subject}": "優先して点検する場所：{subject}"
"{names}; and {count:,} more": "{names}、ほか{count:,}件"
"Analysis": "解析"
"Back by, one time in ten": "復旧（早い場合・10%）"
"Back by, as likely as not": "復旧（中央値）"
"Back by, nine times in ten": "復旧（遅い場合・90%）"
"Who is cut off, and until when": "孤立する地点と解消の見込み"
"What is stopped, and until when": "停止する路線・経路・工場と復旧の見込み"
"A road route is judged at its loosest limit.": "道路の経路は、最も緩い許容値で判定しています。"
"{agency} has withdrawn its report of this earthquake. Disregard all earlier figures for it.": "{agency}はこの地震の情報を取り消しました。この地震についてのこれまでの数値は使わないでください。"
"This is an estimate for setting priorities. It never clears a structure for use: only an inspection can.": "これは優先順位を決めるための推定です。構造物の安全や使用の可否を示すものではなく、その判断は点検によってください。"
"no wait": "待ちなし"
"over ten years on": "10年以上先"
"The earthquake struck at {time}.": "地震の発生時刻は{time}です。"
"These figures rest on what {agency} issued at {time}.": "数値は{agency}の{time}の発表に基づきます。"
"Order": "順序"
"{name} ({chance}), until about {median}, and nine times in ten no later than {late}": "{name}（{chance}、復旧は{median}ごろ、90%の確率で{late}まで）"
"Chances are for day {day}, that of the latest reports.": "確率は、最新の報告がある{day}日後の時点のものです。"
"{name} ({chance})": "{name}（{chance}）"
"{subject}: inspect first {names}.": "{subject}：最初に点検する対象は{names}です。"
"What to inspect, in order: {subject}": "点検の優先順位：{subject}"
"The rest of that list": "一覧の続き"
"Reported": "報告された状況"
"Already reported": "報告済みの箇所"
"Chance of being stopped": "停止している確率"
"The likely cost": "費用の見込み"
"This is a drill or a test. No such earthquake has happened.": "これは訓練または試験です。実際の地震ではありません。"
"Likely cost of “{name}”: {mean} on average, and eight times in ten from {low} to {high}.": "「{name}」の費用の見込みは平均{mean}で、80%の確率で{low}から{high}の範囲です。"
"Each of the {count:,} stations on the map is left out in turn, and foretold from the rest.": "図の範囲にある{count:,}の観測点を1点ずつ除き、残りの観測点から推定した結果です。"
"Dots are stations. A reading that is a class stands at its middle.": "点は観測点です。震度階級だけの観測値は、階級の中央の値で示します。"
"Station": "観測点"
"The map": "推定方法"
"Error of intensity": "震度の誤差（二乗平均平方根）"
"Its mean": "誤差の平均"
"Inside the 90% interval": "90%区間に入る割合"
"How good the map is between stations": "観測点の間での震度の推定精度"
"Reading": "観測値"
"From the other stations": "他の観測点からの推定値"
"The map from the stations": "観測値から推定した震度分布"
"Places still closed": "通行止めが続く箇所数"
"The median, with a band from 10% to 90%.": "線は中央値、帯は10%から90%の範囲です。"
"By “{evidence}”, closures lasted {factor} times as long as the closure model has it.": "「{evidence}」によると、通行止めの期間はモデルの{factor}倍でした。"
"The band is the forecast's 90% interval.": "帯は予測の90%区間です。"
"Effort is length for roads and track, and else the number of assets. By chance, half would be left.": "点検量は、道路と線路では延長、その他では施設の数です。無作為な順序なら、残りは平均して半分です。"
"Number closed": "不通の箇所数"
"Share of closures that had ended": "解除された通行止めの割合"
"Days since each closed": "通行止めの開始からの日数"
"{figure}: what happened was inside the 90% interval of “{forecast}” on {inside} of {count} days.": "{figure}：実績が「{forecast}」の90%区間に入ったのは、{count}時点のうち{inside}時点です。"
"Observed": "実績"
"5% point": "5%値"
"95% point": "95%値"
"Forecast": "予測"
"The first quarter of an inspection in the forecast's order finds {share} of the {count:,} damaged places. In order of intensity alone it finds {plain}.": "予測の順に全体の4分の1を点検すると、被害{count:,}箇所のうち{share}が見つかります。震度だけの順では{plain}です。"
"Found in the first tenth": "最初の10%で見つかる割合"
"Found in the first quarter": "最初の25%で見つかる割合"
"Effort left on reaching one": "被害箇所に着いた時点の残りの点検量"
"How soon the damage is found": "被害箇所が見つかる早さ"
"Earthquake risk by Quakeline: run {run}, of {time}.": Quakelineによる地震リスク評価　実行{run}　{time}
All the answers: 結果の一覧
Click a figure for its query and its inputs.: 数値をクリックすると、そのSQLと入力データを表示します。
Close: 閉じる
The query that gives this: この結果を得るSQL
What “{step}” rests on: 「{step}」の根拠となる入力
What is at risk: 想定される被害と損失
What to do: 推奨する対策
"What to do, and what it costs and saves": 推奨する対策と費用・効果
What to inspect first: 優先して点検する箇所
"This study weighs no works. “retrofits” or “measures”, with “budgets”, would.": この評価では対策を比較していません。比較するには、retrofitsまたはmeasuresと、budgetsを設定してください。
How sure we are: 結果の確からしさ
What is left out or assumed: 考慮していない事項と仮定
What changed since last time: 前回からの変化
"{count:,} more below.": ほか{count:,}件は次ページ以降に記載。
The errors shown (±) cover sampling alone. The inputs are far less certain, and sensitivity to them has not been run.: 表示した誤差（±）は標本誤差のみです。入力の不確かさはこれよりはるかに大きく、その感度分析は実施していません。
"Not modelled: {causes}.": "{causes}は評価に含みません。"
Nothing is recorded as left out.: 除外した事項の記録はありません。
GSI Tiles: 地理院タイル
"Background: {credit}.": 背景地図の出典：{credit}（国土地理院）。
Station: 駅
Not strengthened: 対象外の区間
To be strengthened: 補強する区間
Where to spend {budget}: 予算{budget}での補強箇所
Numbers are ranks in the list of works.: 番号は対策一覧の順位です。
"To be inspected, in this order": 点検箇所（番号は優先順位）
That is within its sampling error.: これは標本誤差の範囲内です。
"In the simulated years, keeping the risk of {losses} costs {cost} a year. The worst {share} of years average {tail}.": "{losses}のリスクをすべて保有した場合、シミュレーションでの年平均の負担は{cost}です。損失が大きい上位{share}の年の平均は{tail}です。"
"A budget of {budget} buys {count} of the possible works.": 予算{budget}では、{count}件の対策を選定しました。
"Under “{shaking}”, {count} of {places} places are cut off on average.": 「{shaking}」の地震動では、{places}地点のうち平均{count}地点が孤立します。
"An estimate for setting priorities, which clears no structure for use, is in:": "優先順位を決めるための推定結果です（施設の使用可否の判断には使えません）:"
Look for earthquakes of that time on the agency's own pages.: この間の地震は、発表機関のウェブサイトで確認してください。
"new earthquake, {study}: {title}": "【地震】{study}: {title}"
"updated earthquake, {study}: {title}": "【地震・更新】{study}: {title}"
"withdrawn earthquake, {study}: {title}": "【地震・取消】{study}: {title}"
"The agency has withdrawn it. Its reports now say so:": "発表機関がこの地震情報を取り消しました。報告書にもその旨を記載しました:"
"{study}: earthquake {title} could not be run": "{study}: 地震（{title}）の被害推定に失敗しました"
"{study}: run {run} crossed a threshold, and is published": "{study}: 実行{run}がしきい値を超えました（公開済み）"
"{study}: run {run} crossed a threshold, and is held": "{study}: 実行{run}がしきい値を超えました（保留中）"
"{study}: run {run} failed": "{study}: 実行{run}が失敗しました"
"{study}: a refresh failed": "{study}: 更新に失敗しました"
"{study}: the feed can't be read": "{study}: 地震情報のフィードを取得できません"
"No earthquake has been heard of since {since_at}.": "{since_at}以降、地震情報を受信できていません。"
"{study}: the feed is back": "{study}: フィードの取得を再開しました"
"It had failed since {since_at}.": "{since_at}から取得できていませんでした。"
"{study}: the feed's gap from {from_at} to {to_at} is still not covered": "{study}: {from_at}から{to_at}までの地震情報をまだ補完できていません"
"{study}: the feed's gap from {from_at} to {to_at} is now covered": "{study}: {from_at}から{to_at}までの地震情報を補完しました"
"{study}: earthquakes from {from_at} to {to_at} may have been missed": "{study}: {from_at}から{to_at}までの地震を見逃したおそれがあります"
"{study}: a bulletin can't be read": "{study}: 読み込めない電文があります"
"It was listed at {since_at}, and may be of an earthquake near the assets.": "{since_at}にフィードで確認した電文です。対象施設の近くの地震である可能性があります。"
"{study}: earthquakes are not being run": "{study}: 地震時の被害推定が止まっています"
The follower will be started again. Scheduled refreshes go on.: 自動で再起動を試みます。定期更新は継続します。
"{study}: earthquakes are being run again": "{study}: 地震時の被害推定を再開しました"
"{study}: the study is not ready for an earthquake": "{study}: 地震に備えた事前確認で問題が見つかりました"
"{study}: the study is ready for an earthquake again": "{study}: 地震に備えた事前確認の問題は解消しました"
"{study}: quakeline {command} has stopped": "{study}: quakeline {command} が停止しました"
Nothing more will be told until it is started again.: 再起動するまで通知は届きません。
"{study}: quakeline {command} ended without warning": "{study}: quakeline {command} が異常終了しました"
"It was last seen at {seen_at}.": "最後に動作を確認したのは{seen_at}です。"
"{study}: quakeline {command} is running again": "{study}: quakeline {command} が再開しました"
"{file} of {step} may be cut short.": "{step}の{file}は、途中で切れているおそれがあります。"
"The JMA intensity near the assets was about {value}.": "対象施設付近の計測震度はおよそ{value}です。"
"{study}: the feed has stopped changing": "{study}: フィードの内容が更新されていません"
"{study}: the feed is changing again": "{study}: フィードの更新が再開しました"
"{study}: the longer feed can't be read": "{study}: 長期フィードを取得できません"
Until it can, earthquakes during an outage will be missed.: 復旧するまで、受信が途切れた間の地震を補完できません。
"{study}: the longer feed is back": "{study}: 長期フィードの取得を再開しました"
Earthquakes are run with its last sound version, if it has had one.: 正常に動作した設定が以前にあれば、地震時にはその設定で被害推定を行います。
