/**
 * The fields that a row can fill, each with the names it goes by, the likeliest first. A name is compared by its
 * letters and digits alone, so `userid` stands for `userId`, `USER_ID`, `User ID` and `{"user": {"id": …}}`.
 * A column goes to the first field that wants it.
 */
const USUAL_NAMES = {
  id: "eventid auditid auditlogid logid recordid uuid guid id documentid",
  time: `timestamp time ts eventtime eventtimestamp occurredat createdat datetime timestamputc timeutc eventdate
    loggedat performedat changedat actiontime actiontstamp logtime creationtime createdon created insertedat published
    when date`,
  action:
    "action actionname eventaction eventtype eventname operation operationname actiontype activity event verb op type",
  outcome: `outcome success succeeded successful issuccess ok eventoutcome outcomeresult result status statuscode
    httpstatus responsestatus responsecode`,
  "actor.id":
    "actorid userid actoruserid principalid performedby changedby createdby causerid whodunnit actor user principal who uid",
  "actor.type": "actortype principaltype usertype",
  "actor.name":
    "actorname actordisplayname username actorusername userusername userfullname actorlogin login actor user",
  "actor.email": "actoremail useremail email",
  "actor.roles": "actorroles userroles roles actorrole userrole",
  "target.id":
    "targetid resourceid entityid objectid auditableid itemid subjectid objectpk rowid target resource entity object",
  "target.type": `targettype resourcetype entitytype objecttype auditabletype itemtype subjecttype tablename model
    resource entity`,
  "target.name": "targetname resourcename entityname objectname objectrepr",
  tenant: `tenant tenantid organizationid organisationid orgid workspaceid guildid organization organisation org`,
  service: "service servicename application applicationname app appname",
  environment: "environment env deploymentenvironment deploymentenvironmentname",
  summary: "summary message description msg",
  "error.type": "errortype errorcode errorname exceptiontype",
  "error.message": "errormessage errormsg error failurereason exceptionmessage err",
  "changes.before": `changesbefore before oldvalues oldvalue olddata old beforestate previousvalue previousstate
    changesold`,
  "changes.after": "changesafter after newvalues newvalue newdata new afterstate newstate changesnew",
  "changes.changed": "changeschanged",
  details: "details metadata meta detail data payload context extra properties",
  "client.ip": `clientip ipaddress ip sourceip sourceipaddress remoteip remoteaddr remoteaddress clientaddress
    clientipaddress clientaddr ipaddr userip actorip actoripaddress srcip requestip`,
  "client.userAgent": "clientuseragent useragent useragentoriginal httpuseragent requestuseragent ua",
  sessionId: "sessionid",
  requestId: "requestid correlationid requestuuid reqid",
  traceId: "traceid",
  spanId: "spanid",
  attributes: "attributes",
  resource: "",
};

export type Field = keyof typeof USUAL_NAMES;
export const FIELDS = Object.keys(USUAL_NAMES) as Field[];

export const NAMES: [Field, string[]][] = FIELDS.map((field) => [field, USUAL_NAMES[field].match(/\S+/g) ?? []]);

/** What a field gets from a column that says nothing usable. No column at all would mean the field's default. */
export const UNUSABLE = new Map<Field, string>([
  ["outcome", "unknown"],
  ["time", ""],
]);

export function namesOf(field: Field): string[] {
  return NAMES.find(([other]) => other === field)?.[1] ?? [];
}

/** `actor_id` and `actorId` name the field `actor.id` too. */
export function findField(name: string): Field | undefined {
  return FIELDS.find((field) => simplify(field) === simplify(name));
}

const MAX_REMEMBERED = 10_000;
const simplified = new Map<string, string>();

/** A name's letters and digits, in lower case. Every row repeats the same few names, so they are remembered. */
export function simplify(name: string): string {
  let simple = simplified.get(name);
  if (simple === undefined) {
    simple = name
      .normalize("NFKC")
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]/gu, "");
    if (simplified.size < MAX_REMEMBERED && name.length < 100) simplified.set(name, simple);
  }
  return simple;
}
