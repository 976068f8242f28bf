package main

import (
	"context"
	"crypto/rand"
	"os"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploggrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp"
	"go.opentelemetry.io/otel/log"
	sdklog "go.opentelemetry.io/otel/sdk/log"
)

func main() {
	ctx := context.Background()
	exporter, err := newExporter(ctx)
	if err != nil {
		panic(err)
	}
	provider := sdklog.NewLoggerProvider(sdklog.WithProcessor(sdklog.NewSimpleProcessor(exporter)))
	defer provider.Shutdown(ctx)

	var record log.Record
	record.SetTimestamp(time.Now())
	record.SetEventName("invoice.void")
	record.SetBody(attribute.StringValue("Ada voided invoice in_9"))
	record.AddAttributes(
		attribute.String("audit.record.id", rand.Text()),
		attribute.String("audit.action", "invoice.void"),
		attribute.String("audit.outcome", "success"),
		attribute.String("audit.actor.id", "u_1"),
		attribute.String("audit.target.type", "invoice"),
		attribute.String("audit.target.id", "in_9"),
		attribute.Map("audit.details", attribute.Int("cents", 4200), attribute.String("reason", "duplicate")),
	)
	provider.Logger("billing").Emit(ctx, record)
}

func newExporter(ctx context.Context) (sdklog.Exporter, error) {
	if os.Getenv("OTEL_EXPORTER_OTLP_PROTOCOL") == "grpc" {
		return otlploggrpc.New(ctx)
	}
	return otlploghttp.New(ctx)
}
