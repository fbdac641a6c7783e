"""Name J-SHIS's sources.

The codes follow the table in NIED's file format specification. The words of faults' Japanese names
are spelt as J-SHIS's English files spell them, since a release may have been downloaded in English
alone. Those pairs are model-labelled, for the main faults and trenches of the release of 2017.
"""

import re

from ...labels import Label, joined_by, phrase

_NAMES = {
    "ANNKI": "the Nankai Trough",
    "ASGMI": "the Sagami Trough",
    "AKNTO": "the Kanto earthquake of 1923's type",
    "ATHOP": "the Tohoku earthquake of 2011's type",
    "AMIYA": "off Miyagi",
    "ASNKT": "off northern Sanriku",
    "ATKNM": "off Tokachi and Nemuro",
    "ATKCH": "off Tokachi",
    "ANMRO": "off Nemuro",
    "ASKTN": "off Shikotan",
    "AETRF": "off Etorofu",
    "BCHTN": "floating faults of the Kuril Trench",
    "A98F": "the main active faults",
    "AGR1": "the other active faults",
    "CPCF": "unspecified faults of the Pacific plate",
    "CPHL": "unspecified faults of the Philippine Sea plate",
    "COUT": "the Japan Trench's outer rise",
    "CGR5": "unspecified faults on land",
    "CURA": "unspecified faults off Urakawa",
    "CJPS": "unspecified faults of the Japan Sea's eastern margin",
    "CIZU": "unspecified faults south of the Izu islands",
    "CNAN": "unspecified faults near the Nansei islands",
    "CYNG": "unspecified faults near Yonaguni",
}
_CATEGORIES = ("PLE_", "PSE_", "LND_")

_FAULTS = """
標津=Shibetsu 十勝平野=Tokachi-heiya 光地園=Kochien 富良野=Furano 増毛=Mashike
沼田=Numata 砂川付近=Sunagawa-area 当別=Tobetsu 石狩=Ishikari 黒松内=Kuromatsunai
函館=Hakodate 青森=Aomori 折爪=Oritsume 能代=Noshiro 北上=Kitakami 雫石=Shizukuishi
真昼=Mahiru 横手=Yokote 北由利=Kitayuri 新庄=Shinjo 山形=Yamagata 庄内=Shonai
長町=Nagamachi 利府線=Rifu-sen 福島=Fukushima 長井=Nagai 双葉=Futaba 会津=Aizu
櫛形=Kushigata 月岡=Tsukioka 長岡=Nagaoka 十日町=Tokamachi 木曽=Kiso 清内路=Seinaiji
境峠=Sakaitoge 神谷=Kamiya 霧訪山=Mutoyama 奈良井=Narai 跡津川=Atotsugawa 国府=Kokufu
高山=Takayama 猪之鼻=Inohana 牛首=Ushikubi 庄川=Shokawa 伊那谷=Inadani 阿寺=Atera
佐見=Sami 白川=Shirakawa 屏風山=Byoubuyama 赤河=Ako 恵那山=Enasan
猿投山北=Sanageyamakita 猿投=Sanage 高浜=Takahama 加木屋=Kagiya 邑知潟=Ochigata
砺波=Tonami 呉羽山=Kurehayama 森本=Morimoto 富樫=Togashi 福井=Fukui
長良川上流=Nagaragawa-joryu 温見=Nukumi 濃尾=Nobi 根尾谷=Neodani 梅原=Umehara
三田洞=Mitabora 揖斐川=Ibigawa 武儀川=Mugigawa 柳ヶ瀬=Yanagase 柳ヶ瀬山=Yanagaseyama
関ヶ原=Sekigahara 浦底=Urazoko 野坂=Nosaka 集福寺=Shufukuji 湖北=Kohoku 琵琶湖=Biwako
養老=Yoro 桑名=Kuwana 四日市=Yokkaichi 鈴鹿=Suzuka 頓宮=Tongu 布引=Nunobiki
木津川=Kizugawa 三方=Mikata 花折=Hanaore 山田=Yamada 郷村=Gomura 奈良=Nara 有馬=Arima
高槻=Takatsuki 生駒=Ikoma 上林川=Kanbayashigawa 三峠=Mitoke 京都=Kyoto 西山=Nishiyama
六甲=Rokko 淡路島=Awajishima 先山=Senzan 上町=Uemachi 中央構造線=Chuo-kozosen 金剛=Kongo
紀淡=Kitan 鳴門=Naruto 讃岐=Sanuki 石鎚=Ishizuchi 伊予灘=Iyonada 和泉=Izumi
草谷=Kusatani 長尾=Nagao 伊勢=Ise 白子=Shirako 野間=Noma 大阪=Osaka サロベツ=Sarobetsu
花輪東=Hanawa-higashi 高田=Takada 六日町=Muikamachi 魚津=Uozu 宮古島=Miyako-jima
小倉東=Kokura-higashi 福智山=Fukuchiyama 大島=Oshima 嘉麻=Kama 宇美=Umi 警固=Kego
日向峠=Hinata-toge 小笠木=Okasagi 水縄=Minou 佐賀=Saga 別府=Beppu 日出生=Hijiu 大分=Oita
由布院=Yufuin 野稲岳=Noinedake 万年山=Haneyama 崩平山=Kuenohirayama 亀石山=Kameishiyama
雲仙=Unzen 布田川=Futagawa 宇土=Uto 日奈久=Hinagu 高野=Takano 白旗=Shirahata
八代海=Yatsushirokai 緑川=Midorikawa 人吉=Hitoyoshi 出水=Izumi 甑=Koshiki
市来=Ichiki 関谷=Sekiya 内ノ籠=Uchinokomori 片品川左岸=Katashinagawa-sagan 大久保=Okubo
太田=Ota 長野=Nagano 飯山=Iyama 千曲=Chikuma 麻績=Omi 深谷=Fukaya 綾瀬川=Ayasegawa
鴻巣=Kounosu 伊奈=Ina 川口=Kawaguchi 越生=Ogose 立川=Tachikawa 鴨川=Kamogawa
三浦=Miura 衣笠=Kinugasa 北武=Kitatake 武山=Takeyama 伊勢原=Isehara 塩沢=Shiozawa
平山=Hirayama 松田北=Matsuda-kita 曽根=Sone 身延=Minobu 北伊豆=Kitaizu 伊東=Ito
稲取=Inatori 石廊崎=Iro-zaki 糸魚川=Itoigawa 静岡構造線=Shizuoka-kozosen 宍道=Shinji
鹿島=Kashima 雨滝=Amedaki 釜戸=Kamato 鹿野=Shikano 吉岡=Yoshioka 日南湖=Nichinan-ko
岩坪=Iwatsubo 山崎=Yamasaki 那岐山=Nagisen 長者ヶ原=Chojagahara 芳井=Yoshii 宇津戸=Uzuto
安田=Yasuda 菊川=Kikugawa 岩国=Iwakuni 五日市=Itsukaichi 己斐=Koi 周防灘=Suonada
秋穂=Aio 安芸灘=Akinada 広島=Hiroshima 宇部南方=Ube-Nanpou 弥栄=Yasaka 地福=Jifuku
大原湖=Ohara-ko 小郡=Ogori 筒賀=Tsutsuga 滝部=Takibe 奈古=Nago 栄谷=Sakaedani
黒瀬=Kurose 国府津=Kozu 松田=Matsuda 野島=Awajishima-seigan
"""
_TRENCHES = """
南海=Nankai 相模=Sagami 三陸=Sanriku 十勝=Tokachi 根室=Nemuro 色丹島=Shikotanto
択捉島=Etorofuto 日向灘=Hyuganada 東北地方太平洋沖=Great-East-Japan
東日本大震災=Great-East-Japan
"""
_COMMON = """
断層=fault 断層帯=fault-zone 断層群=fault-group 区間=segment 地震=earthquake
巨大地震=earthquake トラフ=trough 主部=main 全体=all 北部=northern 南部=southern
東部=eastern 西部=western 中部=central 中北部=central-northern
中南部=central-southern 北東部=northeastern 北西部=northwestern 南東部=southeastern
南西部=southwestern 平野=heiya 盆地=bonchi 低地=teichi 山地=sanchi 山脈=sanmyaku
丘陵=kyuryo 半島=hanto 海峡=kaikyo 湾=wan 沖=oki 峠=toge 東縁=toen 西縁=seien
南縁=nanen 北縁=hokuen 東岸=togan 西岸=seigan 北岸=hokugan
"""
_ENGLISH = dict(pair.split("=") for pair in (_FAULTS + _TRENCHES + _COMMON).split())
_WORD = re.compile("|".join(sorted(_ENGLISH, key=len, reverse=True)) + "|の|[・ー](?![ァ-ヶ])")


def bare(code: str) -> str:
    """Drop a code's category: PLE_ANNKI in a file's name is ANNKI among the rates."""
    return code[4:] if code.startswith(_CATEGORIES) else code


def plain_code(name: str) -> str:
    """Return the form in which a study's names are compared with a release's."""
    return bare(name.strip().upper())


def described(code: str, name_in_release: str | None = None) -> str:
    ours = _NAMES.get(bare(code).partition("_")[0])
    names = [name for name in (ours and phrase(ours), name_in_release) if isinstance(name, str)]
    if not names:
        return code
    return Label("described_source", "{code} ({names})", code=code, names=joined_by("; ", names))


def scatter_of(code: str) -> str:
    """Category III has the scatter that goes by distance, and I and II that by amplitude."""
    return "distance" if code.startswith("LND_") else "amplitude"


def romanised(name: str) -> str:
    """Put the words that we know into English, and leave the rest as they are."""
    return _WORD.sub(lambda word: f" {_ENGLISH.get(word[0], '')} ", name.replace("ケ", "ヶ"))
