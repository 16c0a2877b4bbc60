$(BUILD)/obj/runtime/files/canvas.o: runtime/files/font.txt
