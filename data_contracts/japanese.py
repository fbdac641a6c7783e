"""The usual Japanese for our columns and their values."""


def _words(table: dict[str, str]) -> dict[str, tuple[str, ...]]:
    return {ours: tuple(theirs.split()) for ours, theirs in table.items()}


# Headers that need no unit, or whose unit goes without saying.
HEADERS = _words(
    {
        "lon": "経度 東経",
        "lat": "緯度 北緯",
        "mesh_code": "メッシュコード メッシュ メッシュ番号 地域メッシュコード",
        "jma_intensity": "震度 計測震度 震度階級 震度階",
        "amplification": "増幅率 地盤増幅率 速度増幅率",
        "line": "路線 路線名 線名 線区 線区名",
        "route": "路線 路線名",
        "section": "区間 区間名",
        "structure": "構造物 構造種別 構造物種別 構造形式",
        "state": "被害区分 被害状態 被害程度 損傷度 被災度 損傷レベル",
        "measure": "指標 地震動指標",
        "median": "中央値",
        "beta": "対数標準偏差",
        "link_id": "リンクID リンク番号",
        "road_class": "道路種別 道路区分 道路の種類",
        "lanes": "車線数",
        "oneway": "一方通行",
        "bridge": "橋梁",
        "cause": "原因 要因",
        "closed_at": "開始日時 規制開始日時 規制開始 通行止開始日時 通行止め開始日時 規制日時",
        "reopened_at": "解除日時 規制解除日時 規制解除 終了日時 規制終了日時",
        "last_seen_at": "最終確認日時 確認日時",
        "site": "地点 地点名 拠点 拠点名 サイト",
        "scenario": "シナリオ 想定地震",
        "component": "要素 構成要素 設備名",
        "type": "種別 種類 タイプ 土質 土質区分",
        "days_median": "復旧日数 復旧日数中央値",
        "event_id": "地震ID イベントID",
        "annual_rate": "年発生率 年発生頻度 年超過頻度",
        "mw": "モーメントマグニチュード",
        "magnitude": "マグニチュード",
        "strike_deg": "走向",
        "dip_deg": "傾斜 傾斜角",
        "time": "発生日時 発震時刻 発生時刻",
        "probability": "超過確率",
        "return_period_years": "再現期間",
        "fractile": "フラクタイル",
        "pier": "橋脚 橋脚番号",
        "count": "基数 本数",
        "pipe": "管路 管路番号 管渠番号",
        "n_value": "N値 平均N値",
        "period_s": "固有周期 等価固有周期",
        "yield_coefficient": "降伏震度",
        "people_served": "処理人口",
        "trains_per_day": "列車本数 運転本数",
    }
)
# Headers that mean our column only if they give a unit, as 延長(km) does.
HEADERS_WITH_UNIT = _words(
    {
        "length_km": "延長 路線延長 規制延長 営業キロ 長さ 断層長さ",
        "length_m": "延長 区間長 長さ",
        "tunnel_m": "トンネル トンネル延長",
        "bridge_m": "橋梁 橋りょう 橋梁延長 橋りょう延長",
        "viaduct_m": "高架橋 高架橋延長",
        "width_m": "幅員 車道幅員",
        "width_km": "幅 断層幅",
        "depth_km": "深さ 震源深さ 震源の深さ",
        "depth_m": "浸水深 最大浸水深 津波浸水深 深さ",
        "tsunami_height_m": "津波高 津波高さ",
        "pgv_cm_s": "最大速度 地表最大速度",
        "pga_gal": "最大加速度 地表最大加速度",
        "si_cm_s": "SI値",
        "capacity_veh_day": "交通容量",
        "capacity_veh_h": "交通容量",
        "loss": "損失 損失額 復旧費 被害額",
        "per_length_m": "単位長さ 単位延長",
        "new_cost": "新設費 新設費用",
        "thickness_m": "層厚",
        "diameter_mm": "管径 口径",
        "speed_km_h": "速度",
        "train_length_m": "列車長 編成長",
    }
)
# Torisawa's prefectural roads are those that a prefecture manages, which some national routes are.
# So 国道 alone says too little to be translated.
VALUES = {
    "road_class": _words(
        {
            "national": "直轄国道 国道(指定区間) 一般国道(指定区間) "
            "高速道路 高速自動車国道 都市高速道路",
            "prefectural": "補助国道 国道(指定区間外) 一般国道(指定区間外) 主要地方道 都道府県道 "
            "一般都道府県道 一般県道 県道 府道 都道 道道",
            "municipal": "市町村道 市区町村道 市道 区道 町道 村道",
        }
    ),
    "cause": _words({"shaking": "地震 地震動 揺れ", "tsunami": "津波"}),
    "oneway": _words({"yes": "有 あり ○", "no": "無 なし ×"}),
    "type": _words(
        {
            "sand": "砂質土 砂",
            "clay": "粘性土 粘土",
            "crustal": "地殻内 内陸",
            "interplate": "プレート間",
            "intraplate": "プレート内 スラブ内",
            "shield": "シールド",
            "stock": "在庫",
            "port": "港湾",
        }
    ),
}
# Vehicles a day in each lane, where that is not what the translated class would give.
LANE_CAPACITY_VEH_DAY = {
    "補助国道": 18_000,
    "国道(指定区間外)": 18_000,
    "一般国道(指定区間外)": 18_000,
    "主要地方道": 12_000,
}
