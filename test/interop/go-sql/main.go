// Runs SQL through clickhouse-go v2, connected as Grafana's ClickHouse plugin connects over HTTP.
//
// It reads one Job as JSON from standard input, and prints a JSON array with one Result for each statement.
package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"math"
	"net/url"
	"os"
	"reflect"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// Grafana's default. The driver sends what is left of it as max_execution_time.
const queryTimeout = 60 * time.Second

type Job struct {
	URL        string
	Username   string
	Password   string
	Database   string
	Settings   clickhouse.Settings
	Statements []Statement
}

type Statement struct {
	SQL string
	// Values for {name:Type}, which the server binds.
	Parameters map[string]any
	// Values for ?, which the driver writes into the text.
	Arguments []any
}

type Column struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

type Result struct {
	Columns []Column `json:"columns"`
	Rows    [][]any  `json:"rows"`
	Error   string   `json:"error,omitempty"`
}

func main() {
	if err := runJob(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runJob() error {
	var job Job
	if err := json.NewDecoder(os.Stdin).Decode(&job); err != nil {
		return err
	}
	database, err := connect(job)
	if err != nil {
		return err
	}
	defer database.Close()

	results := make([]Result, len(job.Statements))
	for index, statement := range job.Statements {
		results[index] = Result{Columns: []Column{}, Rows: [][]any{}}
		if err := query(database, statement, &results[index]); err != nil {
			results[index].Error = err.Error()
		}
	}
	return json.NewEncoder(os.Stdout).Encode(results)
}

func connect(job Job) (*sql.DB, error) {
	address, err := url.Parse(job.URL)
	if err != nil {
		return nil, err
	}
	database := clickhouse.OpenDB(&clickhouse.Options{
		Protocol:    clickhouse.HTTP,
		Addr:        []string{address.Host},
		HttpUrlPath: address.Path,
		Auth:        clickhouse.Auth{Database: job.Database, Username: job.Username, Password: job.Password},
		Compression: &clickhouse.Compression{Method: clickhouse.CompressionGZIP},
		ReadTimeout: queryTimeout,
		Settings:    job.Settings,
	})
	return database, database.Ping()
}

func query(database *sql.DB, statement Statement, result *Result) error {
	ctx, cancel := context.WithTimeout(context.Background(), queryTimeout)
	defer cancel()
	arguments := statement.Arguments
	for name, value := range statement.Parameters {
		arguments = append(arguments, clickhouse.Named(name, value))
	}
	rows, err := database.QueryContext(ctx, statement.SQL, arguments...)
	if err != nil {
		return err
	}
	defer rows.Close()

	types, err := rows.ColumnTypes()
	if err != nil {
		return err
	}
	for _, column := range types {
		result.Columns = append(result.Columns, Column{column.Name(), column.DatabaseTypeName()})
	}
	for rows.Next() {
		row, err := scan(rows, len(types))
		if err != nil {
			return err
		}
		result.Rows = append(result.Rows, row)
	}
	return rows.Err()
}

func scan(rows *sql.Rows, width int) ([]any, error) {
	row := make([]any, width)
	targets := make([]any, width)
	for index := range row {
		targets[index] = &row[index]
	}
	if err := rows.Scan(targets...); err != nil {
		return nil, err
	}
	for index, value := range row {
		row[index] = forJSON(value)
	}
	return row, nil
}

// JSON has no NaN and no infinity, so they go as text.
func forJSON(value any) any {
	number := reflect.Indirect(reflect.ValueOf(value))
	if number.CanFloat() && (math.IsNaN(number.Float()) || math.IsInf(number.Float(), 0)) {
		return fmt.Sprint(number.Float())
	}
	return value
}
