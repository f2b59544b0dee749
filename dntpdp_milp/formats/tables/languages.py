"""Headers and words in Spanish, Portuguese, German and Chinese, spelled as `units.squash` leaves them."""

_NUMBER = "(?:no|nr|n|num|numero|nummer|id|name|nombre|nome|编?号|序号|名称)"
_NODE = "(?:barra|barramento|nodo|nudo|bus|knoten|sammelschiene|节点|结点|母线)"
_BRANCH = "(?:linea|linha|rama|ramo|tramo|trecho|leitung|zweig|strecke|支路|线路)"
_OF = "(?:de|da|do|del|dela)?"
_OF_BRANCH = f"(?:{_OF}{_BRANCH})?"


def _end(alone: str, with_node: str) -> str:
    """`with_node` are words that mean an end only beside the word for a bus."""
    words = f"(?:{alone}|{with_node})"
    return rf"{_BRANCH}?(?:{alone}|{words}s?{_NODE}{_NUMBER}?|{_NODE}{_OF}{words}|no{_OF}(?=\w{{5}}){words})"


def _of_branch(words: str) -> str:
    return f"{_BRANCH}?s?(?:{words}){_OF_BRANCH}"


_LOAD = "(?:carga|demanda|potencia)"
_OF_NODE = "(?:(?:末端?|终止|受端)?节点|末端)?"
_LOADS = {
    "load": f"carga|demanda|{_LOAD}(?:ac?tiva|real|aparente)p?|last|wirk(?:leistung|last)p?|scheinleistung"
    f"|{_OF_NODE}(?:(?:负荷|负载)?有功(?:功率|负荷|负载|需求)?p?|负荷p?|负载|视在功率)",
    "reactive": f"{_LOAD}reac?tivaq?|blind(?:leistung|last)q?"
    f"|{_OF_NODE}(?:(?:负荷|负载)?无功(?:功率|负荷|负载|需求)?q?|负荷q)",
    "power_factor": "fp|fac?tordepotencia|leistungsfaktor|功率因数",
}
HEADERS = {
    "lines": {
        "from": _end(
            "desde|origen|origem|envio|env|emisor|inicio|anfang|首端|始端|起点|送端|首端点|起始点",
            "de|von|inicial|salida|saida|i|1|a|首|始|起|起始|开始|从",
        ),
        "to": _end(
            "hasta|hacia|destino|recibo|receptor|fin|fim|ende|末端|终端|终点|受端|尾端|末端点|终止点",
            "para|nach|bis|zu|ziel|end|final|llegada|chegada|recepcion|j|2|b|末|尾|终|终止|结束|到",
        ),
        "status": f"(?:estado|situacao)(?:inicial|normal|{_OF}(?:chave|interruptor))?{_OF_BRANCH}|cerrad[oa]"
        "|fechad[oa]|enservicio|emservico|(?:schalt|schalter|normal)?zustand|schalt(?:er)?stellung|geschlossen"
        f"|inbetrieb|{_BRANCH}?(?:开关|初始|运行|投运|开闭)?状态|是否闭合",
        "open": "(?:normalmente)?abi?ert[oa]|offen|trennstelle|(?:是否为?)?(?:联络(?:开关|线|支路)?|常开)",
        "id": f"{_BRANCH}s?{_NUMBER}?|{_NUMBER}{_OF}{_BRANCH}",
        "kind": _of_branch("tipo|typ|类型") + "|开关类型",
        "phases": "fases?|phasen|相别|相序|相位|相数",
        "length": _of_branch("longitud|comprimento|distancia|extensao|lae?nge|长度|距离") + "l?",
        "r": _of_branch("resistencia|(?:wirk)?widerstand|resistanz|电阻") + "r?",
        "x": _of_branch("reac?tancia|blindwiderstand|reaktanz|电抗") + "x?",
        "g": _of_branch("conduc?tancia|leitwert|电导") + "g?",
        "b": _of_branch("suscep?tancia|suszeptanz|电纳") + "b?",
        "ratio": "ubersetzung|变比",
        "rating": _of_branch(
            "capacidade?|ampacidade?|corr?i?ente(?:max|maxima|nominal)|belastbarkeit|(?:nenn|bemessungs)strom"
            "|(?:额定|最大)?容量|载流量|(?:额定|最大)电流"
        ),
        **_LOADS,
    },
    "buses": {
        "bus": f"{_NODE}s?{_NUMBER}?|{_NUMBER}{_OF}{_NODE}",
        "type": f"(?:tipo|typ)(?:{_OF}{_NODE})?|{_NODE}?(?:typ|类型)",
        "source": "subestacion|subestacao|是否为?(?:电源|平衡节点)",
        "generation": "generacion|geracao|erzeugung|einspeisung|(?:有功)?(?:出力|发电)(?:功率|有功)?",
        "reactive_generation": "无功出力|发电无功",
        "capacitor": "capacitor(?:es)?|condensador|kondensator|无功补偿|电容器",
        "kv": "(?:tension|tensao|voltaje)(?:base|nominal)|nennspannung|(?:基准|额定)电压|电压等级",
        "east": "横坐标|x坐标|rechtswert",
        "north": "纵坐标|y坐标|hochwert",
        "longitude": "longitud|langengrad|经度",
        "latitude": "latitud|breitengrad|纬度",
        **_LOADS,
    },
}
CURRENT = "ampacidad|corr?i?ente|strom|载流量|电流"
APPARENT_POWER = "aparente|schein|视在"

YES = "sim verdadeiro 是"
NO = "não nao 否"
CLOSED = (
    "cerrado cerrada normalmentecerrado normalmentecerrada enservicio fechado fechada normalmentefechado "
    "normalmentefechada nf ligado ligada emservico geschlossen ein zu inbetrieb "
    "闭合 合 合闸 合位 常闭 投运 投入 运行 分段 分段开关"
)
OPEN = (
    "abierto abierta normalmenteabierto normalmenteabierta fueradeservicio enlace aberto aberta "
    "normalmenteaberto normalmenteaberta desligado desligada foradeservico interligacao offen geoffnet aus auf "
    "ausserbetrieb trennstelle 断开 断 分 分闸 分位 打开 常开 停运 退出 联络 联络开关 联络线 联络支路"
)
SOURCES = (
    "referencia subestacion subestacao fuente fonte quelle referenz 平衡 平衡节点 电源 电源点 电源节点 变电站"
)
TRANSFORMERS = "transformador transformator 变压器"
SWITCHES = "interruptor seccionador chave schalter 开关"
TOTAL = "suma|soma|合计|总计|总和|总负荷"
TIES = (
    f"联络(?:开关|线|支路)(?:数据|参数)?|trennstellen?|(?:{_BRANCH}s|chaves|interruptores)de(?:enlace|interligacao)"
    "|enlaces|interligacoes"
)
