$(BUILD)/obj/driver/report/report.o: driver/report/page.html
