"""The words that trackers use, in English and other languages: Jira, Azure DevOps, Redmine, Mantis, Bugzilla, GitHub
and GitLab. Every guess about an export's headers and values is made from this table."""

import re
from collections.abc import Iterable

from bayes_srgm.wording import plain


def _set(phrases: str) -> frozenset[str]:
    return frozenset(plain(phrase) for phrase in phrases.split(","))


CREATED = {
    "en": _set("open date, date open, entry date"),
    "fr": _set("création, créé, créée, créé le, date de création, date de soumission"),
    "de": _set("erstellt, erstellt am, angelegt, angelegt am, erstellungsdatum, meldungsdatum"),
    "es": _set("creada, creado, creado el, fecha de creación, fecha de envío"),
    "pt": _set("criado, criada, criado em, data de criação, data da criação, data de envio"),
    "pl": _set("utworzono, utworzone, utworzony, data utworzenia, data zgłoszenia"),
    "ru": _set("создано, создана, создан, дата создания"),
    "ja": _set("作成日, 作成日時, 作成済み, 登録日, 登録日時, 起票日, 報告日"),
    "zh": _set("创建日期, 创建于, 创建时间, 已创建, 报告日期, 提交日期, 提交时间, 建立日期, 建立於, 已建立, 回報日期"),
    "it": _set("creato, creata, data di creazione"),
    "nl": _set("aangemaakt"),
}
"""By language, since this header tells which language the months are in."""

HEADERS = {
    "created": frozenset[str]().union(*CREATED.values()),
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
    "updated": _set(
        "last change time, alterado, delta ts, last viewed, last activity, last activity at, mise à jour, mis à jour, "
        "aktualisiert, geändert, actualizada, actualizado, atualizado, atualizado(a), alterado em, zaktualizowano, "
        "zaktualizowane, data modyfikacji, обновлено, обновлен, 已更新, 更新于, 最后更新, 最終更新"
    ),
    "type": _set(
        "type, kind, work type, tracker, type de ticket, "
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
        "status, state, current status, état, statut, zustand, estado, situação, stan, статус, состояние, "
        "ステータス, 状態, "
        "状态, 狀態, stato"
    ),
    "category": _set(
        "status category, state category, status type, state type, catégorie d'état, statuskategorie, "
        "categoría de estado, categoria do status, kategoria statusu, категория статуса, ステータス カテゴリ, 状态类别"
    ),
    "is_open": _set("is open"),
    "is_closed": _set("is closed, is resolved"),
    "severity": _set(
        "severity, severity level, sev, criticality, sévérité, gravité, impact, schweregrad, auswirkung, severidad, "
        "gravedad, gravidade, severidade, ważność, серьезность, влияние, 重要度, 重大度, 严重性, 严重程度, 严重级别, "
        "嚴重性"
    ),
    "priority": _set(
        "priority, priorité, priorität, prioridad, prioridade, priorytet, приоритет, 優先度, 优先级, 優先權"
    ),
    "version": _set(
        "version, versions, affects version, affects versions, affects version/s, affected version, affected "
        "versions, product version, found in, found in version, found in release, detected in version, detected in "
        "release, release, affecte la/les version(s), versions affectées, version du produit, betrifft version(en), "
        "betroffene versionen, produktversion, versión(es) afectada(s), versiones afectadas, versión del producto, "
        "versões afetadas, versão do produto, dotyczy wersji, wersja produktu, затронуты версии, затрагивает версии, "
        "версия продукта, 影響バージョン, 影響するバージョン, 製品バージョン, 影响版本, 产品版本"
    ),
    "labels": _set(
        "label, labels, tag, tags, keyword, keywords, étiquettes, stichwörter, etiquetas, метки, ラベル, 标签"
    ),
    "id": _set(
        "id, iid, number, key, clé, clé de ticket, identifiant, schlüssel, "
        "vorgangsschlüssel, clave, clave de incidencia, chave, chave do item, chave da item, klucz, klucz zgłoszenia, "
        "ключ, ключ задачи, ключ проблемы, 課題キー, 问题关键字, 编号"
    ),
    "summary": _set(
        "summary, title, subject, short desc, résumé, sujet, titre, zusammenfassung, thema, titel, resumen, asunto, "
        "título, resumo, podsumowanie, temat, tytuł, тема, название, 要約, 題名, タイトル, 概要, 主题, 标题, 摘要, 名称"
    ),
    "relations": _set(
        "related issues, demandes liées, zugehörige tickets, peticiones relacionadas, tarefas relacionadas, "
        "powiązane zagadnienia, связанные задачи, 関連するチケット, 相关的问题"
    ),
    "pull_request": _set("pull request, is pull request"),
    "duplicate_of": _set("dupe of, dup id, duplicate of id, closed as duplicate of"),
}

# A type or a label names a bug if it has one of these words, as in "Sub-bug" or "kind/bug".
BUG_WORDS = _set(
    "bug, bugs, defect, defects, fault, faults, failure, failures, bogue, anomalie, défaut, fehler, defekt, error, "
    "defecto, fallo, erro, defeito, falha, błąd, usterka, ошибка, баг, дефект, バグ, 不具合, 障害, 故障, 缺陷, 错误, "
    "錯誤, 臭蟲, errore, difetto, anomalies, errores, erros, błędy, ошибки, 欠陥"
)
KINDS_OF_BUG = _set("crash, crashes, regression, regressions")
"""These are matched whole, since a regression test is no bug."""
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
DUPLICATE_OF = _set(
    "is duplicate of, duplicates, duplique, duplikat von, duplicada de, duplica, duplikuje, дублирует, "
    "次のチケットと重複, 重复"
)
"""Redmine's words before the number of the original, among an issue's relations."""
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
    "open, opened, new, novo, em curso, commentaire, comentarios, odpowiedź, нужен отклик, フィードバック, 反馈, "
    "proposed, indeterminate, unstarted, started, submitted, reported, unconfirmed, confirmed, "
    "assigned, reopened, in progress, to do, todo, backlog, active, unresolved, feedback, acknowledged, in review, "
    "patch available, ouvert, ouverte, nouveau, à faire, en cours, non résolu, offen, neu, zu erledigen, in arbeit, "
    "in bearbeitung, nicht erledigt, abierta, abierto, nueva, por hacer, tareas por hacer, en curso, sin resolver, "
    "aberto, aberta, nova, em andamento, não resolvido, otwarte, nowy, do zrobienia, w toku, nierozwiązane, открыт, "
    "открыта, новая, в работе, к выполнению, не решен, オープン, 新規, 進行中, 未解決, 打开, 新建, 待办, 进行中, "
    "处理中, 未解决"
)
UNFINISHED = _set(
    "reopen, reopened, failed, progress, review, pending, waiting, awaiting, blocked, hold, triage, triaged, ready, "
    "selected, development, testing, qa, investigating, needs, needinfo, rouvert, wiedereröffnet, reabierta, reaberto, "
    "переоткрыт, 再オープン, 重新打开, 激活"
)
"""Any one of these words marks a status as open, as in "Failed QA"."""
CLOSED = _set(
    "closed, resolved, done, rejeté, abgewiesen, rechazada, rejeitado, rejeitada, resolvida, fechada, rozwiązany, "
    "zamknięty, odrzucony, отклонена, 解決, 却下, 已拒绝, fixed, verified, complete, completed, released, deployed, "
    "rejected, declined, canceled, cancelled, obsolete, removed, won't fix, wontfix, won't do, cannot reproduce, "
    "works for me, worksforme, fermé, fermée, résolu, terminé, geschlossen, erledigt, gelöst, fertig, cerrada, "
    "cerrado, resuelta, listo, fechado, resolvido, concluído, zamknięte, rozwiązane, gotowe, закрыт, закрыта, "
    "решена, готово, クローズ, 終了, 解決済み, 完了, 已关闭, 已解决, 完成"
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

# The words of a numeric table's headers. Those of no meaning here, such as "number of", become nothing.
_TRANSLATIONS = {
    "bug": "bogue, anomalie, défaut, fehler, fehleranzahl, defekt, defekte, defecto, fallo, erro, errore, defeito, "
    "falha, błąd, błędy, błędów, usterki, ошибка, ошибки, ошибок, дефекты, дефектов, バグ, 不具合, 障害, 故障, 欠陥, "
    "缺陷, 错误",
    "found": "gefunden, gefundene, trouvé, trouvée, détecté, détectée, encontrado, encontrada, detectado, detectada, "
    "znalezione, wykryte, найдено, обнаружено, 検出, 発見, 発生, 摘出, 发现, 新增",
    "fixed": "behoben, behobene, korrigiert, corrigé, corrigée, résolu, corregido, resuelto, corrigido, resolvido, "
    "naprawione, исправлено, 修正, 解決, 修复, 解决",
    "closed": "geschlossen, geschlossene, fermé, fermée, cerrado, fechado, zamknięte, закрыто, 完了, 关闭",
    "updated": "更新",
    "remaining": "offen, offene, ouvert, ouverte, restant, restante, abierto, aberto, otwarte, "
    "открыто, 残, 未, 剩余, 遗留",
    "planned": "geplant, geplante, prévu, prévue, previsto, planowane, план, 予定, 予測, 計画, 目標, 计划, 预计",
    "rate": "率, 密度",
    "id": "番号, 编号",
    "cumulative": "kumuliert, kumulierte, kumulativ, cumulé, cumulée, acumulado, acumulada, skumulowane, narastająco, "
    "накоплено, накопленные, нарастающим, 累計, 累積, 累计, 累积",
    "effort": "aufwand, testaufwand, esfuerzo, esforço, nakład, трудозатраты, 工数, 工时",
    "date": "datum, fecha, дата, 日付, 日時, 日期, 年月日, 日",
    "time": "zeit, tiempo, tempo, czas, время, 時間, 时间",
    "hour": "stunde, stunden, heure, hora, godziny, часы, 小时",
    "day": "jour, día, dzień, день, 日目, 日数, 天",
    "week": "woche, kw, semaine, semana, tydzień, неделя, 週, 周",
    "month": "monat, mois, mes, miesiąc, месяц, 月",
    "": "anzahl, nombre, liczba, количество, 件数, 数量, 数, 已",
}
_ENGLISH = {word: english for english, words in _TRANSLATIONS.items() for word in _set(words)}
_WHOLE_HEADERS = {"data": "date", "tag": "day"}  # which inside an English header mean something else
_UNSPACED = re.compile("|".join(sorted((word for word in _ENGLISH if word >= "\u3040"), key=len, reverse=True)))
_ROLES = {name.replace(" ", ""): role for role, names in reversed(HEADERS.items()) for name in names}
_WRAPPING = re.compile(r"^(system|microsoft vsts common|microsoft vsts build|custom field|fields) | (name|value)$")
_SUBJECT = re.compile(r"^(defect|bug|issue|ticket|work ?item|item|缺陷|问题|バグ|不具合|障害|課題) ?(?=..)")


def without_subject(header: str) -> str:
    """Plain words, so that "Defect Status" and "fields.status.name" are both a status."""
    return _SUBJECT.sub("", _WRAPPING.sub("", plain(header)))


def header_role(header: str) -> str | None:
    """The role that a tracker's header has, if it is a known one."""
    return _ROLES.get(plain(header).replace(" ", "")) or _ROLES.get(without_subject(header).replace(" ", ""))


def in_english(header: str) -> str:
    """A header with each word that is known in another language put into English."""

    def translated(match: re.Match[str]) -> str:
        word = plain(match[0])
        return _ENGLISH.get(word, _ENGLISH.get(word.removesuffix("s"), match[0]))

    spaced = _UNSPACED.sub(lambda match: f" {_ENGLISH[match[0]]} ", header)
    return _WHOLE_HEADERS.get(plain(header)) or re.sub(r"[^\W_]+", translated, spaced)


def language_of(headers: Iterable[str]) -> str | None:
    """The language of an export, going by its header for the date of creation."""
    names = set(map(plain, headers))
    return next((language for language, words in CREATED.items() if names & words), None)


def names_a_bug(text: str) -> bool:
    """Whether a type or a label says that an issue is a bug."""
    words = plain(text)
    return words in KINDS_OF_BUG or (not BUG_WORDS.isdisjoint(words.split()) and words not in NOT_A_BUG)


def verdict_of(text: str) -> str:
    """A resolution's own word: without the status in "RESOLVED DUPLICATE", or the scope in "status: invalid"."""
    return re.sub(r"^(resolved|closed|verified|status|resolution|r) (as )?", "", plain(text))
