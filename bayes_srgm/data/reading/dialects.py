"""The words that trackers use, in English and other languages: Jira, Azure DevOps, Redmine, Mantis, Bugzilla, GitHub
and GitLab. Every guess about an export's headers and values is made from this table."""

import re

from bayes_srgm.wording import plain


def _set(phrases: str) -> frozenset[str]:
    return frozenset(plain(phrase) for phrase in phrases.split(","))


HEADERS = {
    "created": _set(
        "open date, date open, found on, date found, création, créé, créée, créé le, date de création, "
        "date de soumission, erstellt, erstellt am, angelegt, angelegt am, erstellungsdatum, meldungsdatum, creada, "
        "creado, creado el, fecha de creación, fecha de envío, criado, criada, criado em, data de criação, "
        "data da criação, data de envio, utworzono, utworzone, utworzony, data utworzenia, data zgłoszenia, создано, "
        "создана, создан, дата создания, 作成日, 作成日時, 作成済み, 登録日, 登録日時, 起票日, 创建日期, 创建于, "
        "创建时间, "
        "已创建, 报告日期, 提交日期, 建立日期, 建立於, 已建立, 回報日期, creato, creata, data di creazione, aangemaakt"
    ),
    "resolved": _set(
        "resolved, resolved date, resolved at, resolved on, date resolved, resolutiondate, resolution date, "
        "cf last resolved, last resolved, fixed date, date fixed, résolu, résolue, date de résolution, erledigt, "
        "gelöst, lösungsdatum, resuelta, resuelto, fecha de resolución, resolvido, data de resolução, rozwiązane, "
        "data rozwiązania, решено, дата решения, 解決日, 解決済み, 已解决, 解决日期, 已解決"
    ),
    "closed": _set(
        "closed, closed at, closed on, closed date, close date, date closed, fermé, date de fermeture, geschlossen, "
        "geschlossen am, abgeschlossen am, cerrada, fecha de cierre, fechado, concluído, data zamknięcia, закрыта, "
        "закрыто, дата закрытия, 終了日, 关闭日期, 结束日期"
    ),
    "type": _set(
        "type, issue type, issuetype, work item type, workitemtype, work type, tracker, bug type, type de ticket, "
        "type de demande, type d'élément de travail, vorgangstyp, typ, arbeitselementtyp, tipo, tipo de incidencia, "
        "tipo de elemento de trabajo, tipo de item, tipo de problema, tipo de pendência, tipo de item de trabalho, "
        "typ zgłoszenia, typ zagadnienia, typ elementu roboczego, тип, тип задачи, тип запроса, трекер, "
        "тип рабочего элемента, 課題タイプ, トラッカー, 作業項目の種類, 種別, 问题类型, 事务类型, 跟踪, "
        "工作项类型, 类型, "
        "問題類型, 議題類型, 追蹤標籤, tipo di ticket"
    ),
    "resolution": _set(
        "resolution, state reason, reason, resolved reason, lösung, grund, raison, resolución, motivo, resolução, "
        "rozwiązanie, przyczyna, резолюция, решение, причина, 解決状況, 理由, 解决结果, 处理状况, 解決結果, "
        "原因, risoluzione"
    ),
    "status": _set(
        "status, state, bug status, état, statut, zustand, estado, situação, stan, статус, состояние, "
        "ステータス, 状態, "
        "状态, 狀態, stato"
    ),
    "severity": _set(
        "severity, bug severity, sévérité, gravité, impact, schweregrad, auswirkung, severidad, gravedad, gravidade, "
        "severidade, ważność, серьезность, влияние, 重要度, 重大度, 严重性, 严重程度, 严重级别, 嚴重性"
    ),
    "priority": _set(
        "priority, priorité, priorität, prioridad, prioridade, priorytet, приоритет, 優先度, 优先级, 優先權"
    ),
    "version": _set(
        "version, versions, affects version, affects versions, affects version/s, affected version, "
        "affected versions, product version, found in, found in version, found in release, release, "
        "affecte la/les version(s), versions affectées, version du produit, betrifft version(en), "
        "betroffene versionen, produktversion, versión(es) afectada(s), versiones afectadas, versión del producto, "
        "versões afetadas, versão do produto, dotyczy wersji, wersja produktu, затронуты версии, затрагивает версии, "
        "версия продукта, 影響バージョン, 影響するバージョン, 製品バージョン, 影响版本, 产品版本"
    ),
    "labels": _set(
        "label, labels, tag, tags, keyword, keywords, étiquettes, stichwörter, etiquetas, метки, ラベル, 标签"
    ),
    "id": _set(
        "id, iid, number, key, issue key, issue id, bug id, clé, clé de ticket, identifiant, schlüssel, "
        "vorgangsschlüssel, clave, clave de incidencia, chave, chave do item, chave da item, klucz, klucz zgłoszenia, "
        "ключ, ключ задачи, ключ проблемы, 課題キー, 问题关键字, 编号"
    ),
    "summary": _set(
        "summary, title, subject, short desc, résumé, sujet, titre, zusammenfassung, thema, titel, resumen, asunto, "
        "título, resumo, podsumowanie, temat, tytuł, тема, название, 要約, 題名, タイトル, 概要, 主题, 标题, 摘要"
    ),
    "pull_request": _set("pull request, is pull request"),
    "duplicate_of": _set("dupe of, dup id, duplicate of id, closed as duplicate of"),
}

# A type or a label names a bug if it has one of these words, as in "Sub-bug" or "kind/bug".
BUG_WORDS = _set(
    "bug, bugs, defect, defects, fault, faults, failure, failures, bogue, anomalie, défaut, fehler, defekt, error, "
    "defecto, fallo, erro, defeito, falha, błąd, usterka, ошибка, баг, дефект, バグ, 不具合, 障害, 故障, 缺陷, 错误, "
    "錯誤, 臭蟲, errore, difetto"
)
UNTYPED = _set(", issue, incident")
REQUESTS = _set(
    "enhancement, feature, feature request, fonctionnalité, feature-wunsch, funcionalidad, recurso, "
    "funkcjonalność, нововведение, 要望, 新功能"
)
"""Bugzilla and Mantis mark a request by its severity."""

# These are matched whole, so that "unable to duplicate" is no duplicate.
DUPLICATE = _set(
    "duplicate, duplicated, dupe, dup, doublon, dupliqué, en double, duplikat, doppelt, duplicado, duplicada, "
    "zduplikowane, duplicato, дубликат, дубль, повтор, 重複, 二重登録, 重复, 重复问题, 重复提交"
)
NOT_A_BUG = _set(
    "invalid, not a bug, notabug, non bug, no bug, not a problem, not an issue, not a defect, not our bug, "
    "notourbug, by design, as designed, works as designed, working as designed, works as intended, "
    "working as intended, works as expected, intended behavior, won't fix (intended behavior), expected behavior, "
    "expected behaviour, no change required, user error, invalide, non valide, pas un bug, pas un bogue, "
    "pas une anomalie, pas un problème, pas de changement requis, ungültig, kein fehler, kein bug, kein problem, "
    "keine änderung notwendig, wie entworfen, inválido, inválida, no válido, no válida, no es un error, "
    "no es un problema, no se requieren cambios, não é um bug, não é um erro, não é um problema, não é um caso, "
    "nieprawidłowe, nieprawidłowy, niepoprawne, to nie błąd, nie jest błędem, недействительно, недействительный, "
    "не ошибка, не является ошибкой, не баг, как задумано, изменения не нужны, 無効, バグではない, 仕様, 仕様どおり, "
    "仕様通り, 修正不要, 无效, 無效, 不是缺陷, 不是问题, 不是bug, 设计如此, 不必改"
)
OPEN = _set(
    "open, opened, new, unconfirmed, confirmed, assigned, reopened, in progress, to do, todo, backlog, active, "
    "unresolved, feedback, acknowledged, in review, patch available, ouvert, ouverte, nouveau, à faire, en cours, "
    "non résolu, offen, neu, zu erledigen, in arbeit, in bearbeitung, nicht erledigt, abierta, abierto, nueva, "
    "por hacer, tareas por hacer, en curso, sin resolver, aberto, aberta, nova, em andamento, não resolvido, otwarte, "
    "nowy, do zrobienia, w toku, nierozwiązane, открыт, открыта, новая, в работе, к выполнению, не решен, "
    "オープン, 新規, 進行中, 未解決, 打开, 新建, 待办, 进行中, 处理中, 未解决"
)
CLOSED = _set(
    "closed, resolved, done, fixed, verified, completed, rejected, fermé, fermée, résolu, terminé, geschlossen, "
    "erledigt, gelöst, fertig, cerrada, cerrado, resuelta, listo, fechado, resolvido, concluído, zamknięte, "
    "rozwiązane, gotowe, закрыт, закрыта, решена, готово, クローズ, 終了, 解決済み, 完了, 已关闭, 已解决, 完成"
)

CAPS = {
    "": (1000, 10_000),
    "bug id": (500,),
    "tracker": (25, 100, 500),
    "number": (30, 100),
    "iid": (20, 100),
    "fields": (50, 100, 200),
}
"""The rows at which a tracker stops by default, by a header that marks it: any, Bugzilla, Redmine, GitHub, GitLab,
and the JSON of Jira and Azure DevOps."""

_WRAPPING = re.compile(r"^(system|microsoft vsts common|microsoft vsts build|custom field|fields) ")


def header_role(header: str) -> str | None:
    name = _WRAPPING.sub("", plain(header))
    return next((role for role, names in HEADERS.items() if name in names), None)


def names_a_bug(text: str) -> bool:
    return not BUG_WORDS.isdisjoint(plain(text).split()) and plain(text) not in NOT_A_BUG


def verdict_of(text: str) -> str:
    """A resolution's own word: without the status in "RESOLVED DUPLICATE", or the scope in "status: invalid"."""
    return re.sub(r"^(resolved|closed|verified|status|resolution|r) (as )?", "", plain(text))
