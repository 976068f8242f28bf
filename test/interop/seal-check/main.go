// Checks otel-audit's notes and proofs with Go's own libraries, following docs/seal-format.md and none of the collector's code.
//
// It reads {"keys": [...], "notes": [...], "proofs": [...]} on standard input, and prints one line for each note and proof.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

type proof struct {
	Event       event
	Index, Size int64
	Path        tlog.RecordProof
	Seal        string
}

type event struct {
	ID, Action, Outcome, Tenant, Service, Environment, Summary string
	SessionID, RequestID, TraceID, SpanID, TokenID             string
	Time, ReceivedAt                                           time.Time
	ExpiresAt                                                  *time.Time
	Erased                                                     bool
	Changes, Details, Attributes, Resource                     json.RawMessage
	Actor                                                      struct {
		ID, Type, Name, Email string
		Roles                 []string
	}
	Target struct{ Type, ID, Name string }
	Error  struct{ Type, Message string }
	Client struct{ IP, UserAgent string }
	Commit struct {
		Chain              string
		Sequence, Position int64
	}
}

var escape = strings.NewReplacer(
	"\x00", `\0`, "\b", `\b`, "\t", `\t`, "\n", `\n`, "\f", `\f`, "\r", `\r`, "'", `\'`, `\`, `\\`,
).Replace

func main() {
	var input struct {
		Keys, Notes []string
		Proofs      []proof
	}
	if err := json.NewDecoder(os.Stdin).Decode(&input); err != nil {
		log.Fatal(err)
	}
	var verifiers []note.Verifier
	for _, key := range input.Keys {
		verifier, err := note.NewVerifier(key)
		if err != nil {
			log.Fatal(err)
		}
		verifiers = append(verifiers, verifier)
	}
	known := note.VerifierList(verifiers...)

	for _, text := range input.Notes {
		_, err := note.Open([]byte(text), known)
		report(err)
	}
	for _, each := range input.Proofs {
		report(check(each, known))
	}
}

func report(err error) {
	if err != nil {
		fmt.Println("bad:", err)
	} else {
		fmt.Println("ok")
	}
}

func check(p proof, known note.Verifiers) error {
	seal, err := note.Open([]byte(p.Seal), known)
	if err != nil {
		return err
	}
	for words := treesOf(seal.Text, p.Event); len(words) >= 3; words = words[3:] {
		root, err := tlog.ParseHash(words[1])
		if err != nil {
			return err
		}
		isOwnTree := words[0] == strconv.FormatInt(p.Size, 10) && words[2] == p.Event.expiry().Format("2006-01-02T15:04:05.000Z")
		if isOwnTree && tlog.CheckRecord(p.Path, p.Size, root, p.Index, tlog.RecordHash(p.Event.leaf())) == nil {
			return nil
		}
	}
	return errors.New("the event is in no tree of its commit")
}

// treesOf gives count, root and expiry of each tree that a seal states for the event's commit.
func treesOf(seal string, e event) []string {
	commit := fmt.Sprintf(" %s %d ", e.Commit.Chain, e.Commit.Sequence)
	lines := strings.Split(seal, "\n")
	var words []string
	for _, line := range lines {
		if strings.HasPrefix(line, "events ") && strings.HasPrefix(lines[1], "commit"+commit) {
			words = append(words, strings.Fields(line)[1:]...)
		} else if strings.HasPrefix(line, "amend"+commit) {
			words = append(words, strings.Fields(line)[5:]...)
		}
	}
	return words
}

func (e event) expiry() time.Time {
	if e.ExpiresAt == nil {
		return time.Date(2106, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	return *e.ExpiresAt
}

func (e event) leaf() []byte {
	var roles []string
	for _, role := range e.Actor.Roles {
		roles = append(roles, "'"+escape(role)+"'")
	}
	cells := escapeAll(
		"event", e.Time.Format("2006-01-02 15:04:05.000000000"),
		e.Commit.Chain, fmt.Sprint(e.Commit.Sequence), fmt.Sprint(e.Commit.Position),
		e.ReceivedAt.Format("2006-01-02 15:04:05.000"), e.expiry().Format(time.DateTime),
		e.TokenID, fmt.Sprint(e.Erased), "",
		e.ID, e.Action, e.Outcome, e.Actor.ID, e.Actor.Type, e.Actor.Name, e.Actor.Email,
	)
	cells = append(cells, "["+strings.Join(roles, ",")+"]")
	cells = append(cells, escapeAll(
		e.Target.Type, e.Target.ID, e.Target.Name, e.Tenant, e.Service, e.Environment, e.Summary,
		e.Error.Type, e.Error.Message, string(e.Changes), string(e.Details), e.Client.IP, e.Client.UserAgent,
		e.SessionID, e.RequestID, e.TraceID, e.SpanID, string(e.Attributes), string(e.Resource),
	)...)
	return []byte(strings.Join(cells, "\t"))
}

func escapeAll(texts ...string) []string {
	for index, text := range texts {
		texts[index] = escape(text)
	}
	return texts
}
