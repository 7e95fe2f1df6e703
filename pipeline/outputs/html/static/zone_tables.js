// A zone's alerts, sensor health, advice and days, in words and tables.
"use strict";

const STATUS_TONES = { good: "good", unverified: "plain", suspect: "warning", faulty: "critical" };
const NOTICE_WORDS = {
  maintenance: "in maintenance",
  in_service: "back in service",
  out_of_service: "out of service",
  diffusers_cleaned: "diffusers cleaned",
};

function alertBanner(alert, time, ...where) {
  const since = el("span.when", `since ${time.minute(alert.time)}`);
  return el(`p.banner.${alert.severity}`, el("strong", where, alertName(alert)), " ", since, el("br"), alert.message);
}

function alertsTable(zone, time) {
  const { episodes } = zone;
  if (!episodes.length) return el("p.empty", "No alert has been raised.");
  const columns = [
    ["Alert", (row) => badge(row.cleared_time ? "plain" : row.severity, alertName(row)), "lead"],
    ["Severity", (row) => row.severity, "short"],
    ["Raised", (row) => time.minute(row.raised_time), "short"],
    ["Cleared", (row) => (row.cleared_time ? time.minute(row.cleared_time) : el("strong", "still open")), "short"],
    ["Message", (row) => row.message, "words"],
  ];
  const isCut = zone.alerts_raised > episodes.length;
  return [
    table(columns, episodes),
    isCut && note(`The latest ${episodes.length} of ${plural(zone.alerts_raised, "alert")}.`),
  ];
}

function noticesTable(zone, time) {
  const what = ({ sensor, action }) => `${sensor ? sensorName(sensor) : "Zone"}: ${NOTICE_WORDS[action] ?? action}`;
  const columns = [
    ["Operators' notice", what, "lead"],
    ["Time", (row) => time.minute(row.time), "short"],
    ["Note", (row) => row.note, "words"],
  ];
  return zone.notices.length > 0 && table(columns, [...zone.notices].reverse());
}

/** `isOld` takes the colour out of a status that nothing has confirmed lately. */
function healthTable(zone, time, isOld) {
  if (!zone.health.length) return el("p.empty", "No sensor has been judged yet.");
  const status = ({ status }) =>
    isOld && status === "good" ? badge("plain", "was good") : badge(STATUS_TONES[status], status);
  const columns = [
    ["Sensor", (row) => [sensorName(row.sensor), el("span.when", ` ${row.sensor}`)], "lead"],
    ["Status", status, "short"],
    ["Estimated error", sensorError, "short"],
    ["Corrected for", sensorCorrection, "short"],
    ["Last verified", (row) => (row.verified_time ? time.minute(row.verified_time) : "never"), "short"],
    ["Detail", (row) => row.detail, "words"],
  ];
  return table(columns, zone.health);
}

function sensorError({ error, error_sd, error_unit }) {
  if (error == null) return null;
  return `${signed(error, 2)}${error_sd == null ? "" : ` ± ${number(error_sd, 2)}`} ${error_unit}`;
}

function sensorCorrection({ correction, tau_s }) {
  const parts = [
    correction != null && correction !== 1 && `reading × ${number(correction, 4)}`,
    tau_s != null && `lag ${number(tau_s, 0)} s`,
  ];
  return parts.filter(Boolean).join(", ") || null;
}

/** `now_s` is null in a report, where the advice is the record's last. */
function adviceText(zone, time, now_s) {
  const advice = zone.setpoint;
  if (zone.fallback_mg_l == null)
    return el("p.empty", "This zone gets no advice. To have it, add [zones.setpoint] to its configuration.");
  if (!advice) return el("p.empty", "No advice yet.");
  const expired = now_s !== null && now_s > seconds(advice.valid_until);
  const tone = zone.stale ? "plain" : { optimised: "good", fallback: "warning" }[advice.basis];
  const basis = expired ? badge("critical", "expired") : badge(tone, advice.basis);
  const fallback = `${number(zone.fallback_mg_l, 2)} mg/L`;
  const saving = advice.estimated_saving_kw;
  const facts = [
    [expired ? "Expired at" : "Valid until", time.minute(advice.valid_until)],
    advice.airflow_nm3_h != null && ["Expected airflow", `${amount(advice.airflow_nm3_h)} Nm³/h`],
    advice.power_kw != null && ["Estimated blower power", `${amount(advice.power_kw)} kW`],
    saving != null && [
      `Estimated ${saving < 0 ? "extra power" : "saving"} against ${fallback}`,
      `${amount(Math.abs(saving))} kW`,
    ],
  ];
  return [
    el("h3", now_s === null || zone.stale ? "Last advised DO setpoint" : "Advised DO setpoint"),
    el(`p.figure.${expired || zone.stale ? "stale" : ""}`, el("b", number(advice.setpoint_mg_l, 2)), " mg/L ", basis),
    el("p", expired ? `Do not use this advice; hold the fallback of ${fallback}.` : sentence(advice.reason)),
    el(
      "dl",
      facts.filter(Boolean).map(([term, value]) => [el("dt", term), el("dd", value)]),
    ),
    zone.advice_counts && adviceShare(zone.advice_counts),
  ];
}

function adviceShare({ optimised = 0, fallback = 0 }) {
  return note(
    `Over the record, the advice was the fallback ${number((100 * fallback) / (optimised + fallback), 1)} % of the time.`,
  );
}

function daysTable(zone, time) {
  if (!zone.days.length) return el("p.empty", "The first summary comes when a day has ended.");
  const has = (name) => zone.days.some((day) => day[name] != null);
  const quantity = (title, name) => [title, (day) => amount(day[name]), "number"];
  const columns = [
    [
      "Day",
      (day) => [time.date(day.time), day.hours < WHOLE_DAY_H && el("span.when", ` only ${number(day.hours, 1)} h`)],
      "lead",
    ],
    ["Air-weighted alpha", dayAlpha, "number"],
    quantity("Oxygen, kg", "oxygen_kg"),
    quantity("Estimated energy, kWh", "energy_kwh"),
    quantity("kWh per kg O₂", "kwh_per_kg"),
    has("estimated_fouling_kwh") && quantity("Estimated cost of fouling, kWh", "estimated_fouling_kwh"),
    has("estimated_saving_kwh") && quantity("Estimated saving of the advice, kWh", "estimated_saving_kwh"),
  ];
  const saving =
    "The saving is a model's estimate of following the advice rather than the fallback. It is not metered.";
  return [
    foulingText(zone.days.at(-1)),
    table(columns.filter(Boolean), [...zone.days].reverse()),
    has("estimated_saving_kwh") && note(saving),
  ];
}

function dayAlpha({ alpha, alpha_uncertainty }) {
  return alpha == null ? "not measured" : `${number(alpha, 3)} ± ${number(alpha_uncertainty, 3)}`;
}

function foulingText(day) {
  const cleaning =
    day.days_since_cleaning == null
      ? "No diffuser cleaning is recorded."
      : `The diffusers were cleaned ${number(day.days_since_cleaning, 0)} days ago.`;
  if (day.alpha_trend_percent_per_month == null) {
    return el("p", el("strong", "Fouling: "), `no trend yet; it takes two weeks of measured alpha. ${cleaning}`);
  }
  const trend = `${signed(day.alpha_trend_percent_per_month, 1)} ± ${number(day.alpha_trend_sd_percent_per_month, 1)} % a month`;
  const cost =
    day.estimated_fouling_kwh == null
      ? "No cost of fouling stands clear of the scatter."
      : `That cost an estimated ${amount(day.estimated_fouling_kwh)} kWh on the last day.`;
  return el(
    "p",
    el("strong", "Fouling: "),
    `alpha's trend is ${trend}. ${cost} ${cleaning} A change of season or of the wastewater moves alpha too.`,
  );
}
